#include "outbox.h"

#include "command.h"

namespace picoveb {
namespace {

size_t bytesOf(const uint32_t* command) {
  switch (kindOf(command)) {
    case Command::Respond:
      return command[2] + command[3];
    case Command::Write:
    case Command::Publish:
    case Command::Deflate:
    case Command::PublishDeflated:
      return command[2];
    case Command::File:
      return sizeof(FileRange);
    default:
      return 0;
  }
}

}  // namespace

Outbox::Outbox(Connections& connections, Reader& reader, Sender& sender, Streams& streams, Http2Writer& http2,
               const LoopOptions& options)
    : connections_(connections),
      reader_(reader),
      sender_(sender),
      streams_(streams),
      http2_(http2),
      memory_(options.memory),
      http1_(sender.output(), options.reasons, options.commonTypes) {}

void Outbox::begin() {
  command_ = memory_.commands;
  end_ = command_ + static_cast<size_t>(memory_.counters[Counter::Commands]);
  bytes_ = memory_.bytes;
  memory_.counters[Counter::Commands] = memory_.counters[Counter::Bytes] = 0;
  time_t now = time(nullptr);
  http1_.setDate(now);
  if (!streams_.unused()) http2_.setDate(now);
}

bool Outbox::run() {
  const char* bytes = bytes_;
  for (const uint32_t* command = command_; command < end_; command += Size::CommandWords) {
    Command kind = kindOf(command);
    // Only before more output, so that no flush parts an End from the AwaitDrain behind it.
    if (sender_.output().crowded() && (kind == Command::Respond || bytesOf(command) > 0)) {
      command_ = command;
      bytes_ = bytes;
      return false;
    }
    if (kind == Command::Publish) {
      publish(command[1], {bytes, command[2]}, flagsOf(command), command[3] - 1);
    } else if (kind == Command::PublishDeflated) {
      deflate_.publish(channels_.members(command[1]), {bytes, command[2]}, {command[0] >> 16}, command[3] - 1);
    } else if (kind == Command::Leave) {
      channels_.leave(command[2], command[1]);
    } else if (Connection* c = connections_.find(command[1])) {
      connections_.touch(*c);
      if (kind != Command::Respond) {
        execute(*c, command, bytes);
      } else if (c->phase == Phase::Open) {
        http1_.respond(*c, command[0] >> 16, flagsOf(command), {bytes, command[2]}, {bytes + command[2], command[3]});
        if (flagsOf(command) & CommandFlag::Finish) Http1Reader::finish(*c);
      }
    } else if (Stream* s = streams_.find(command[1])) {
      kind == Command::Join ? channels_.join(command[2], s->id) : http2_.execute(*s, command, bytes);
    }
    bytes += bytesOf(command);
  }
  return true;
}

void Outbox::execute(Connection& c, const uint32_t* command, const char* bytes) {
  switch (kindOf(command)) {
    case Command::Write:
      return write(c, {bytes, command[2]}, flagsOf(command));
    case Command::File: {
      FileRange range = rangeOf(bytes);
      return sender_.writeFile(c, static_cast<int>(command[2]), range.offset, range.size);
    }
    case Command::Finish:
      return Http1Reader::finish(c);
    case Command::End:
      // A taken connection's end is its owner's, shutdown or not.
      if (connections_.stopping() && c.peer == Peer::Open && c.mode != Mode::Raw) c.dismissed = true;
      return c.end();
    case Command::Abort:
      sender_.sendNow(c);
      return flagsOf(command) & CommandFlag::Reset ? connections_.cut(c) : connections_.close(c, CloseCause::Server);
    case Command::Pause:
      c.paused = c.phase != Phase::Lingering || c.mode == Mode::Raw;
      return;
    case Command::Resume:
      c.paused = false;
      c.bodyWanted = c.inBody();
      return;
    case Command::AwaitDrain:
      c.awaitsDrain = true;
      return;
    case Command::Beat:
      c.beats = c.openRequests > 0;
      return;
    case Command::Become:
      return reader_.become(c, static_cast<Mode>(command[2]));
    case Command::Inflate:
      return c.frames->parser.acceptCompressed(command[2]);
    case Command::Deflate:
      return deflate_.write(c, {bytes, command[2]}, {command[0] >> 16});
    case Command::Join:
      return channels_.join(command[2], c.id);
    default:
      return;
  }
}

void Outbox::write(Connection& c, std::string_view bytes, uint32_t flags) {
  if (c.phase != Phase::Open || bytes.empty()) return;
  if ((flags & CommandFlag::Message) && !sender_.admitsMessage(c)) return;
  if (flags & CommandFlag::Chunk) return http1_.chunk(c, bytes);
  sender_.write(c, bytes);
}

void Outbox::publish(uint32_t channel, std::string_view bytes, uint32_t flags, uint32_t except) {
  const std::vector<uint32_t>* members = channels_.members(channel);
  if (flags & CommandFlag::Streams) return http2_.publish(members, bytes, flags, except);
  // An empty chunk would end the body.
  if (!members || bytes.empty()) return;
  std::string framed;
  if (flags & CommandFlag::Chunk) {
    framed.resize(bytes.size() + kChunkFraming);
    framed.resize(writeChunk(framed.data(), bytes) - framed.data());
  } else {
    framed = bytes;
  }
  std::shared_ptr<SharedBytes> owner = connections_.hold(std::move(framed));
  bytes = owner->view();
  int32_t shared = sender_.output().share(std::move(owner));
  for (uint32_t id : *members) {
    Connection* c = connections_.find(id);
    // Nothing may follow a close frame.
    if (!c || id == except || c->mode == Mode::WebSocketClosing) continue;
    connections_.touch(*c);
    if (!(flags & CommandFlag::Message) || sender_.admitsMessage(*c)) sender_.write(*c, bytes, shared);
  }
}

}  // namespace picoveb
