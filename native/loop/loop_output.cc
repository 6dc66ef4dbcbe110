// From commands in the outbox to bytes on sockets.
#include <fcntl.h>

#include <algorithm>
#include <charconv>
#include <cstring>

#include "loop.h"

namespace picoveb {
namespace {

// Up to here a response is copied into one piece, so that pipelined ones join up.
constexpr size_t kInlineLimit = 8 * 1024;

Command kindOf(const uint32_t* command) { return static_cast<Command>(command[0] & 0xFF); }
uint32_t flagsOf(const uint32_t* command) { return command[0] >> 8 & 0xFF; }

size_t bytesOf(const uint32_t* command) {
  switch (kindOf(command)) {
    case Command::Respond:
      return command[2] + command[3];
    case Command::Write:
    case Command::Publish:
      return command[2];
    case Command::File:
      return 2 * sizeof(double);
    default:
      return 0;
  }
}

constexpr size_t kChunkFraming = 8 + 2 + 2;

char* writeChunk(char* out, std::string_view bytes) {
  out = std::copy_n("\r\n", 2, std::to_chars(out, out + 8, bytes.size(), 16).ptr);
  return std::copy_n("\r\n", 2, std::copy(bytes.begin(), bytes.end(), out));
}

void finishRequest(Connection& c) {
  c.beats = false;
  if (c.openRequests > 0 && --c.openRequests == 0 && c.input == Input::Hold) c.input = Input::Parse;
}

}  // namespace

void Loop::drain() {
  size_t words = static_cast<size_t>(memory_.counters[Counter::Commands]);
  if (words == 0 && touched_.empty()) return;
  memory_.counters[Counter::Commands] = memory_.counters[Counter::Bytes] = 0;
  nowMs_ = clockMs();
  responseHead_.setDate(time(nullptr));

  const char* bytes = memory_.bytes;
  for (const uint32_t* command = memory_.commands; command < memory_.commands + words; command += Size::CommandWords) {
    if (output_.crowded()) send();
    if (kindOf(command) == Command::Publish) {
      publish(command[1], {bytes, command[2]}, flagsOf(command));
    } else if (kindOf(command) == Command::Leave) {
      channels_.leave(command[2], command[1]);
    } else if (Connection* c = find(command[1])) {
      execute(*c, command, bytes);
    }
    bytes += bytesOf(command);
  }
  send();
}

void Loop::execute(Connection& c, const uint32_t* command, const char* bytes) {
  if (kindOf(command) == Command::Respond) return respond(c, command, bytes);
  if (kindOf(command) == Command::Write && (flagsOf(command) & CommandFlag::Chunk)) {
    return writeAsChunk(c, {bytes, command[2]}, flagsOf(command));
  }
  touch(c);
  switch (kindOf(command)) {
    case Command::Write:
      return write(c, {bytes, command[2]}, flagsOf(command));
    case Command::File: {
      if (c.ending) return;
      double range[2];
      memcpy(range, bytes, sizeof range);
      Descriptor file(fcntl(static_cast<int>(command[2]), F_DUPFD_CLOEXEC, 0));
      // The head promises more than will come, so the client sees that the body is cut.
      if (!file) {
        sendNow(c);
        return close(c, CloseCause::File);
      }
      return output_.toQueue(c).appendFile(std::move(file), range[0], range[1]);
    }
    case Command::Finish:
      return finishRequest(c);
    case Command::End:
      c.ending = true;
      if (c.mode != Mode::Raw) c.input = Input::Discard;
      return;
    case Command::Abort:
      sendNow(c);
      return flagsOf(command) & CommandFlag::Reset ? cut(c) : close(c, CloseCause::Server);
    case Command::Pause:
      c.paused = !c.lingering || c.mode == Mode::Raw;
      return;
    case Command::Resume:
      c.paused = false;
      c.bodyWanted = c.inBody();
      return;
    case Command::AwaitDrain:
      c.awaitsDrain = true;
      return;
    case Command::Beat:
      c.beats = true;
      return;
    case Command::Become:
      return become(c, static_cast<Mode>(command[2]));
    case Command::Join:
      return channels_.join(command[2], c.id);
    default:
      return;
  }
}

void Loop::respond(Connection& c, const uint32_t* command, const char* bytes) {
  std::string_view headers(bytes, command[2]), body(bytes + command[2], command[3]);
  size_t copied = headers.size() + body.size() <= kInlineLimit ? headers.size() + body.size() : 0;
  size_t room = ResponseHead::kRoom + copied;
  if (!output_.reserve(room)) send();
  if (!c.fd || c.ending) return;
  touch(c);

  uint32_t detail = command[0] >> 16;
  char* start = output_.reserve(room);
  char* end = responseHead_.write(start, detail & 1023, detail >> 10, flagsOf(command), body.size());
  bool whole = copied == headers.size() + body.size();
  if (whole) {
    end = std::copy(headers.begin(), headers.end(), end);
    end = std::copy_n("\r\n", 2, end);
    end = std::copy(body.begin(), body.end(), end);
  }
  output_.commit(end - start);
  output_.write(c, {start, static_cast<size_t>(end - start)});
  if (!whole) {
    for (std::string_view part : {headers, std::string_view("\r\n"), body}) output_.write(c, part);
  }
  if (flagsOf(command) & CommandFlag::Finish) finishRequest(c);
}

void Loop::write(Connection& c, std::string_view bytes, uint32_t flags, int32_t shared) {
  if (c.ending || bytes.empty()) return;
  auto overBacklog = [&] { return (c.queue ? c.queue->unsent() : c.pendingBytes) > limits_.backlog; };
  if ((flags & CommandFlag::Message) && overBacklog()) {
    // A burst is not the client's fault: only what the kernel will not take counts.
    sendNow(c);
    if (overBacklog()) cut(c);
    if (!c.fd) return;
  }
  output_.write(c, bytes, shared);
}

void Loop::writeAsChunk(Connection& c, std::string_view bytes, uint32_t flags) {
  bool copied = bytes.size() <= kInlineLimit;
  size_t room = kChunkFraming + (copied ? bytes.size() : 0);
  if (!output_.reserve(room)) send();
  if (!c.fd || bytes.empty()) return;
  touch(c);
  char* start = output_.reserve(room);
  char* end =
      copied ? writeChunk(start, bytes) : std::copy_n("\r\n", 2, std::to_chars(start, start + 8, bytes.size(), 16).ptr);
  output_.commit(end - start);
  write(c, {start, static_cast<size_t>(end - start)}, flags);
  if (copied || !c.fd) return;
  write(c, bytes, 0);
  write(c, "\r\n", 0);
}

void Loop::publish(uint32_t channel, std::string_view bytes, uint32_t flags) {
  const std::vector<uint32_t>* members = channels_.members(channel);
  if (!members) return;
  std::string framed;
  if (flags & CommandFlag::Chunk) {
    framed.resize(bytes.size() + kChunkFraming);
    framed.resize(writeChunk(framed.data(), bytes) - framed.data());
  } else {
    framed = bytes;
  }
  auto owner = std::make_shared<SharedBytes>(std::move(framed), held_);
  bytes = owner->view();
  int32_t shared = output_.share(std::move(owner));
  for (uint32_t id : *members) {
    Connection* c = find(id);
    // Nothing may follow a close frame.
    if (!c || c->mode == Mode::WebSocketClosing) continue;
    touch(*c);
    write(*c, bytes, flags, shared);
  }
}

void Loop::become(Connection& c, Mode mode) {
  if (c.mode == Mode::Http) {
    // Only an upgrade request's own followers belong to the new owner. Pipelined requests are dropped.
    bool newest = c.openRequests == 1;
    if (!newest || !c.inBody()) {
      if (!newest || c.input != Input::Hold) c.stash.reset();
      c.parser.reset();
      c.paused = false;
    }
    c.input = Input::Parse;
    c.openRequests = 0;
  }
  c.mode = mode;
  if (mode == Mode::WebSocket) c.frames = std::make_unique<FrameParser>(limits_.message);
  // It has no timeout of ours, so the kernel must notice a peer that has vanished.
  if (mode == Mode::Raw) probeWhenIdle(c.fd.get());
}

void Loop::send() {
  for (uint32_t id : touched_) {
    Connection* c = find(id);
    if (c && c->pendingBytes && !output_.prepare(*c)) close(*c);
  }
  std::vector<Transfer>& batch = output_.batch();
  io_->send(batch.data(), batch.size());
  for (const Transfer& sent : batch) {
    Connection& c = slots_[slotOf(sent.id)];
    if (!output_.complete(c, sent.result)) close(c);
  }
  for (uint32_t id : touched_) {
    Connection* c = find(id);
    // One that waits to be writable has its turn then.
    if (c && c->queue && !(c->interest & Ready::Write)) pump(*c);
    if (c && c->fd) settle(*c);
  }
  touched_.clear();
  output_.clear();
  if (held_ > limits_.buffered) shed();
  memory_.counters[Counter::Held] = held_;
}

void Loop::sendNow(Connection& c) {
  if (c.pendingBytes || (c.tls && !c.tls->output.empty())) output_.toQueue(c);
  pump(c);
}

void Loop::pump(Connection& c) {
  if (!c.queue) return;
  SendQueue::Result result = c.queue->pump(c.fd.get(), c.tls.get(), c.sent);
  if (result == SendQueue::Result::Failed) close(c);
  if (result == SendQueue::Result::FileFailed) close(c, CloseCause::File);
  if (result == SendQueue::Result::Empty) c.queue.reset();
}

}  // namespace picoveb
