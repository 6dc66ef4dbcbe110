// From ready sockets to records in the inbox.
#include <algorithm>

#include "loop.h"

namespace picoveb {
namespace {

// Less is copied back out of a stash than is read, since a deep pipeline uses only the start of it each turn.
constexpr size_t kStashShare = 32 * 1024;
constexpr size_t kRevisitsPerTurn = 256;
// A body up to this size that came with its head travels in the head's string.
constexpr size_t kTextBodyLimit = 16 * 1024;
// A socket that speaks both ways is read while a little of its output waits, or a busy sender would never listen.
constexpr uint64_t kDuplexSlack = 1024 * 1024;

void afterRequest(Connection& c, uint32_t flags) {
  c.bodyWanted = false;
  if (c.mode != Mode::Http) return;
  // An offer that was answered before its body ended has been declined already.
  if ((flags & EventFlag::Upgrade) && c.openRequests > 0) {
    c.input = Input::Hold;
  } else if (!(flags & EventFlag::KeepAlive)) {
    c.input = Input::Discard;
  }
}

}  // namespace

bool Loop::takesInput(const Connection& c) const {
  if (c.paused || c.input == Input::Hold) return false;
  if (c.inBody() || c.mode == Mode::Stream) return true;
  if (c.mode == Mode::Http) return !c.queue && (c.openRequests < kOpenRequestLimit || c.input == Input::Discard);
  return !c.queue || c.queue->unsent() < std::min(kDuplexSlack, limits_.backlog / 2);
}

void Loop::notice(Connection& c, uint8_t ready) {
  touch(c);
  if (ready & Ready::Write) pump(c);
  if (!c.fd || !(ready & (Ready::Read | Ready::Hangup | Ready::Broken))) return;
  if (!c.eof && takesInput(c)) {
    // The stash goes first. kqueue reports a broken socket on both of its filters, and one read is enough.
    if (!c.stash && (ready & Ready::Read || !(ready & Ready::Write)))
      reads_.push_back({c.fd.get(), c.id, nullptr, 0, 0});
    return;
  }
  if (ready & Ready::Broken) {
    // Both directions are shut, but the new owner has not had the last bytes yet.
    if (c.mode == Mode::Raw && c.lingering && !c.eof) return static_cast<void>(c.paused = false);
    return close(c);
  }
  // Readiness is switched off only now that it is in the way, which spares most requests the system call.
  c.readOff = true;
  if ((ready & Ready::Hangup) && !c.hungUp) {
    c.hungUp = true;
    if (c.announced) inbox_.add(Event::Hangup, c.id);
  }
}

void Loop::readAll() {
  size_t revisits = std::min(revisit_.size(), kRevisitsPerTurn);
  if (reads_.empty() && revisits == 0) return;
  // An odd number of cache lines apart, so that the starts of all reads do not compete for the same cache sets.
  size_t share = (std::min(Inbox::kReadArea / (reads_.size() + revisits), kLargestRead) / 128 - 1) * 128 + 64;
  char* room = inbox_.readArea();

  for (size_t i = 0; i < revisits; i++, room += share) {
    if (Connection* c = find(revisit_[i])) readStash(*c, room, std::min(share, kStashShare));
  }
  revisit_.erase(revisit_.begin(), revisit_.begin() + revisits);

  // A later event of this turn may have closed one, and its descriptor may be another's by now.
  reads_.erase(std::remove_if(reads_.begin(), reads_.end(), [&](const Transfer& t) { return !find(t.id); }),
               reads_.end());
  for (Transfer& read : reads_) {
    read.data = std::exchange(room, room + share);
    read.size = share;
  }
  io_->receive(reads_.data(), reads_.size());
  for (const Transfer& read : reads_) {
    if (Connection* c = find(read.id)) received(*c, read);
  }
  reads_.clear();
}

void Loop::readStash(Connection& c, char* room, size_t size) {
  c.revisit = false;
  touch(c);
  if (!c.stash) return;
  Stash& stash = *c.stash;
  size_t used = parse(c, room, stash.bytes.copy(room, size, stash.start));
  stash.start += used;
  if (stash.start == stash.bytes.size()) c.stash.reset();
}

void Loop::received(Connection& c, const Transfer& read) {
  if (wouldBlock(read.result)) return;
  if (read.result < 0) return close(c);
  if (read.result == 0) return static_cast<void>(c.eof = true);
  c.received = true;
  if (c.lingering && c.mode != Mode::Raw) return;

  std::string_view rest(read.data, read.result);
  if (c.tls) {
    size_t size = 0;
    TlsSession::State state = c.tls->open(rest, plainText_.get(), size);
    if (state == TlsSession::State::Failed) {
      // The alert tells the client why, and lingering lets it arrive.
      if (!c.announced) return static_cast<void>(c.ending = true);
      return close(c);
    }
    if (!c.tls->output.empty()) output_.toQueue(c);
    c.eof = state == TlsSession::State::Ended;
    rest = {plainText_.get(), size};
    rest.remove_prefix(parse(c, read.data, rest.copy(read.data, read.size)));
  } else {
    rest.remove_prefix(parse(c, read.data, rest.size()));
  }
  if (rest.empty()) return;
  if (!c.stash) c.stash = std::make_unique<Stash>();
  c.stash->bytes.append(rest);
}

// Returns how many bytes it took.
size_t Loop::parse(Connection& c, char* data, size_t size) {
  if (c.input == Input::Discard) return size;
  constexpr size_t kControlFrames = Inbox::kRecordShare * 125;
  if (size == 0 || !takesInput(c) || !inbox_.hasRoom(limits_.head + TlsSession::kCertificateLimit + kControlFrames)) {
    return 0;
  }
  // A request's body is still read as one after its handler has turned the connection into something else.
  if (c.mode == Mode::Http || c.parser) return parseRequests(c, data, size);
  if (c.frames) return parseFrames(c, data, size);
  if (c.mode == Mode::Raw) inbox_.point(inbox_.add(Event::Data, c.id), data, size);
  return size;
}

size_t Loop::parseRequests(Connection& c, char* data, size_t size) {
  // A parser between requests has no state, so one serves every connection whose requests arrive whole.
  if (!c.parser) c.parser = spareParser_ ? std::move(spareParser_) : std::make_unique<RequestParser>(parserConfig_);
  RequestParser& parser = *c.parser;
  char *at = data, *end = data + size;
  while (at < end && c.input == Input::Parse &&
         (parser.inBody() || (c.mode == Mode::Http && c.openRequests < kOpenRequestLimit))) {
    RequestParser::Step step = parser.next(at, end - at);
    if (step.found == RequestParser::Found::Refusal) {
      refuse(c, parser.refusal());
      return size;
    }
    if (step.found == RequestParser::Found::Body) {
      inbox_.point(inbox_.add(Event::Body, c.id, 0, parser.inBody() ? 0 : EventFlag::Last), at, step.bodySize);
      if (!parser.inBody()) afterRequest(c, parser.head().flags);
    }
    at += step.used;
    if (step.found == RequestParser::Found::Head) at += dispatch(c, at, end);
  }
  if (parser.betweenRequests()) spareParser_ = std::move(c.parser);
  return c.input == Input::Discard ? size : at - data;
}

// Records the head that the parser has found. Returns how many bytes of `rest` it took as the body.
size_t Loop::dispatch(Connection& c, char* rest, char* end) {
  RequestParser& parser = *c.parser;
  const RequestHead& head = parser.head();
  announce(c);
  requests_++;
  c.openRequests++;
  c.wait = Wait::Nothing;

  Record& record = inbox_.add(Event::Request, c.id, head.method, head.flags);
  size_t bodySize = 0;
  if (parser.headCameInPieces()) {
    inbox_.copy(record, {head.data, head.size});
    parser.releaseHead();
    record.readEnd = record.end;
  } else {
    inbox_.point(record, head.data, head.size);
    record.readEnd = inbox_.offsetOf(end);
    // Bytes of a declared length cannot be malformed, so this step is no refusal.
    if (parser.inBody() && !head.chunked && rest < end) bodySize = parser.next(rest, end - rest).bodySize;
  }
  record.pathEnd = head.pathEnd;
  record.targetEnd = head.targetEnd;
  record.bodyEnd = record.end + bodySize;
  if (!parser.inBody()) {
    bool text = bodySize > 0 && bodySize <= kTextBodyLimit && isAscii(rest, bodySize);
    record.head |= (EventFlag::Last | (text ? EventFlag::Ascii : 0)) << 16;
    afterRequest(c, head.flags);
  }
  return bodySize;
}

size_t Loop::parseFrames(Connection& c, char* data, size_t size) {
  size_t used = 0;
  for (size_t frames = 0; used < size && frames < Inbox::kRecordShare; frames++) {
    FrameParser::Step step = c.frames->next(data + used, size - used);
    used += step.used;
    if (step.refusal) {
      refuse(c, step.refusal);
      return size;
    }
    if (!step.opcode || step.opcode == FrameParser::kPong) continue;
    uint32_t flags = (step.last ? EventFlag::Last : 0) | (step.ascii ? EventFlag::Ascii : 0);
    Record& record = inbox_.add(Event::Frame, c.id, step.opcode, flags);
    if (step.opcode < FrameParser::kClose) {
      inbox_.point(record, step.data, step.size);
      continue;
    }
    inbox_.copy(record, {step.data, step.size});
    if (step.opcode == FrameParser::kClose) {
      c.input = Input::Discard;
      return size;
    }
  }
  return used;
}

// JavaScript hears of a connection only when there is something to answer.
void Loop::announce(Connection& c) {
  if (c.announced) return;
  c.announced = true;
  inbox_.copy(inbox_.add(Event::Open, c.id), c.peer.text());
  if (!c.tls) return;
  std::string certificate = c.tls->clientCertificate();
  if (!certificate.empty()) inbox_.copy(inbox_.add(Event::Certificate, c.id), certificate);
}

// JavaScript answers, since the responses to earlier requests must go first.
void Loop::refuse(Connection& c, Refusal refusal) {
  announce(c);
  inbox_.copy(inbox_.add(Event::Refusal, c.id, 0, refusal.code), refusal.cause);
  if (c.mode == Mode::Http) c.openRequests++;
  c.input = Input::Discard;
  c.parser.reset();
}

}  // namespace picoveb
