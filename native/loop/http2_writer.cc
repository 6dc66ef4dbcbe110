#include "http2_writer.h"

#include <fcntl.h>

#include <algorithm>
#include <cstring>

#include "command.h"

namespace picoveb {
namespace {

constexpr size_t kTurnShare = 256 * 1024;
// Windows cannot open while JavaScript writes, so a burst may take a stream that moves so many times past its backlog.
constexpr uint64_t kBurst = 8;

}  // namespace

void Http2Writer::execute(Stream& s, const uint32_t* command, const char* bytes) {
  streams_.touch(s);
  switch (kindOf(command)) {
    case Command::Respond:
      return respond(s, command[0] >> 16, flagsOf(command), {bytes, command[2]}, {bytes + command[2], command[3]});
    case Command::Write:
      return write(s, {bytes, command[2]}, flagsOf(command));
    case Command::File: {
      FileRange range = rangeOf(bytes);
      return writeFile(s, static_cast<int>(command[2]), range.offset, range.size);
    }
    case Command::Finish:
      if (!s.takesOutput()) return;
      s.finished = true;
      return wake(s);
    case Command::End:
    case Command::Abort: {
      Http2Error error = command[2] ? static_cast<Http2Error>(command[2]) : Http2Error::Internal;
      return streams_.end(s, kindOf(command) == Command::End ? Closing::AfterOutput : Closing::Now, error);
    }
    case Command::Pause:
      s.paused = true;
      return;
    case Command::Resume:
      return resumeBody(s);
    case Command::AwaitDrain:
      s.awaitsDrain = true;
      return;
    case Command::Beat:
      s.beats = true;
      return;
    case Command::Become:
      s.watched = true;
      return;
    default:
      return;
  }
}

void Http2Writer::publish(const std::vector<uint32_t>* members, std::string_view bytes, uint32_t flags,
                          uint32_t except) {
  if (!members || bytes.empty() || streams_.unused()) return;
  const int32_t owner = static_cast<int32_t>(published_.size());
  bytes = published_.emplace_back(connections_.hold(std::string(bytes)))->view();
  for (uint32_t id : *members) {
    Stream* s = streams_.find(id);
    if (!s || id == except) continue;
    streams_.touch(*s);
    write(*s, bytes, flags, owner);
  }
}

void Http2Writer::respond(Stream& s, uint32_t detail, uint32_t flags, std::string_view lines, std::string_view body) {
  if (s.answered || s.closing != Closing::No) return;
  const uint32_t status = detail & 1023;
  const Http2Session::Fields& fields = fields_.of(status, detail >> 10, flags, body.size(), lines);
  Http2Session& session = s.carrier->session;
  if (session.failed()) return;
  if (status < 200) {
    if (status != 101 && !(flags & CommandFlag::Finish)) return session.inform(s.number, fields);
    return streams_.end(s, Closing::Now, Http2Error::Http11Required);
  }
  s.answered = true;
  s.finished = flags & CommandFlag::Finish;
  s.endSent = s.finished && body.empty();
  s.fresh = body;
  session.respond(s.number, fields, s.endSent ? nullptr : &s);
  wake(s);
}

void Http2Writer::write(Stream& s, std::string_view bytes, uint32_t flags, int32_t owner) {
  if (!s.takesOutput() || bytes.empty()) return;
  if ((flags & CommandFlag::Message) && s.unsent() > backlogLimit_) {
    s.behind = true;
    if (!catchUp(s)) return;
  }
  if (s.unsent() == 0) {
    s.fresh = bytes;
    s.freshOwner = owner;
  } else {
    owner == kNoPiece ? toQueue(s).append(bytes) : toQueue(s).append(bytes, published_[owner]);
  }
  wake(s);
}

void Http2Writer::writeFile(Stream& s, int file, uint64_t offset, uint64_t size) {
  if (!s.takesOutput() || size == 0) return;
  Descriptor copy(fcntl(file, F_DUPFD_CLOEXEC, 0));
  if (!copy) return streams_.end(s, Closing::Now, Http2Error::Internal, CloseCause::File);
  toQueue(s).appendFile(std::move(copy), offset, size);
  wake(s);
}

void Http2Writer::resumeBody(Stream& s) {
  s.paused = false;
  Http2Session& session = s.carrier->session;
  if (s.requestEnded || session.failed()) return;
  if (s.withheld > 0) session.consume(s.number, std::exchange(s.withheld, 0));
  if (!s.bodyWanted) session.widen(s.number);
  s.bodyWanted = true;
}

// Only what its window or the kernel will not take counts. False if it is cut.
bool Http2Writer::catchUp(Stream& s) {
  Connection& c = s.carrier->connection;
  auto tooFar = [&] { return s.carrier && s.unsent() / kBurst > backlogLimit_; };
  for (uint64_t before = UINT64_MAX; tooFar() && s.unsent() < before;) {
    before = s.unsent();
    pump(*s.carrier, kTurnShare);
    if (c.fd) sender_.sendNow(c);
  }
  if (tooFar()) streams_.end(s, Closing::Now, Http2Error::EnhanceYourCalm);
  return s.takesOutput();
}

SendQueue& Http2Writer::toQueue(Stream& s) {
  if (!s.queue) s.queue = std::make_unique<SendQueue>();
  std::string_view fresh = std::exchange(s.fresh, {});
  int32_t owner = std::exchange(s.freshOwner, kNoPiece);
  owner == kNoPiece || fresh.empty() ? s.queue->append(fresh) : s.queue->append(fresh, published_[owner]);
  return *s.queue;
}

void Http2Writer::wake(Stream& s) {
  Http2Session& session = s.carrier->session;
  if (session.failed()) return;
  if (!s.interleaved && s.unsent() > kFramePayloadLimit) {
    s.interleaved = true;
    session.interleave(s.number);
  }
  if (s.asleep) session.wake(s.number);
  s.asleep = false;
}

void Http2Writer::frame() {
  // Both lists may grow meanwhile.
  const std::vector<uint32_t>& connections = connections_.touched();
  const std::vector<uint32_t>& streams = streams_.touched();
  for (size_t i = 0; i < connections.size() && !streams_.unused(); i++) {
    Connection* c = connections_.find(connections[i]);
    if (Carrier* carrier = c ? streams_.carrierOf(*c) : nullptr) advance(*carrier);
  }
  for (size_t i = 0; i < streams.size(); i++) {
    if (Stream* s = streams_.find(streams[i])) settle(*s);
  }
  published_.clear();
}

void Http2Writer::advance(Carrier& carrier) {
  Connection& c = carrier.connection;
  Http2Session& session = carrier.session;
  // A timeout has given up on the rest of a head.
  if (c.input == Input::Discard) session.fail(Http2Error::EnhanceYourCalm);
  if (session.heeded()) c.dismissed = true;
  if (c.dismissed || c.inputEnded()) {
    session.goAway();
  } else if (connections_.stopping()) {
    session.warn();
  }
  if (c.inputEnded() && !std::exchange(carrier.hungUp, true)) {
    for (Stream* s : carrier.streams) {
      if (s->announced()) inbox_.add(Event::End, s->id);
    }
  }
  for (size_t i = 0; carrier.hungUp && i < carrier.streams.size(); i++) streams_.touch(*carrier.streams[i]);
  carrier.awaitsRoom |= c.awaitsDrain;
  c.awaitsDrain = carrier.starved = false;
  pump(carrier, kTurnShare);
}

// Heads and control frames always go. Bodies wait with their streams while the socket is full, so each may overtake.
void Http2Writer::pump(Carrier& carrier, size_t share) {
  Connection& c = carrier.connection;
  Output& output = sender_.output();
  for (share_ = share;;) {
    if (output.crowded(Http2Session::kSendLimit)) sender_.flush();
    if (!c.fd) return;
    if (c.queue) share_ = 0;
    std::string_view frame = carrier.session.send(*this);
    if (frame.empty()) break;
    std::string_view copy(output.room(), frame.copy(output.room(), frame.size()));
    output.commit(copy.size());
    output.write(c, copy);
  }
  if (!carrier.session.over() && !(carrier.hungUp && carrier.streams.empty())) return;
  streams_.drop(carrier, CloseCause::Server);
  c.end();
}

ssize_t Http2Writer::readBody(Stream& s, char* out, size_t size, bool& last) {
  ssize_t count = 0;
  if (s.unsent() > 0) {
    if (share_ == 0) {
      s.carrier->starved = true;
      return kLater;
    }
    count = s.queue ? s.queue->moveTo(out, size) : s.fresh.copy(out, size);
    if (count < 0) {
      s.closing = Closing::Reset;
      s.cause = CloseCause::File;
      return kFailed;
    }
    if (!s.queue) s.fresh.remove_prefix(count);
    if (s.queue && s.queue->empty()) s.queue.reset();
    share_ -= std::min<size_t>(share_, count);
    s.sent = true;
    streams_.touch(s);
  } else if (!s.finished) {
    s.asleep = true;
    return kNothing;
  }
  last = s.endSent = s.finished && s.unsent() == 0;
  return count;
}

void Http2Writer::settle(Stream& s) {
  if (!s.fresh.empty()) toQueue(s);
  if (s.unsent() <= backlogLimit_) s.behind = false;
  if (!streams_.account(s)) streams_.end(s, Closing::Now, Http2Error::EnhanceYourCalm);
  // It waits for a window, and the client can no longer open one.
  if (s.carrier->hungUp && !s.carrier->starved && s.hasOutput()) {
    streams_.end(s, Closing::Now, Http2Error::Internal, CloseCause::Peer);
  }
  if (s.awaitsDrain && !s.hasOutput() && s.closing < Closing::Now) {
    s.awaitsDrain = false;
    inbox_.add(Event::Drain, s.id);
  }
  if (s.closing != Closing::Now && (s.closing != Closing::AfterOutput || s.hasOutput())) return;
  // After a whole response, a reset only asks the client to stop sending (RFC 9113 §8.1). Some, such as curl 7, lose
  // a response that comes together with it.
  const bool stopsUpload = s.endSent && s.error == Http2Error::Internal;
  s.lingers = stopsUpload && !s.lingered && !s.carrier->hungUp && !connections_.stopping();
  s.closing = s.lingers ? Closing::Now : Closing::Reset;
  if (s.lingers) return;
  s.carrier->session.reset(s.number, stopsUpload ? Http2Error::None : s.error);
  pump(*s.carrier, 0);
}

void Http2Writer::settle(Connection& c) {
  Carrier* carrier = streams_.carrierOf(c);
  if (!carrier) return connections_.account(c);
  connections_.account(c, carrier->heldBytes, carrier->backlog);
  if (carrier->awaitsRoom && !streams_.crowded(*carrier)) {
    carrier->awaitsRoom = false;
    inbox_.add(Event::Drain, c.id);
  }
  if (carrier->starved && !c.queue && !std::exchange(carrier->listed, true)) unfinished_.push_back(c.id);
}

void Http2Writer::resume() {
  for (uint32_t id : unfinished_) {
    Connection* c = connections_.find(id);
    Carrier* carrier = c ? streams_.carrierOf(*c) : nullptr;
    if (!carrier) continue;
    carrier->listed = false;
    connections_.touch(*c);
  }
  unfinished_.clear();
}

}  // namespace picoveb
