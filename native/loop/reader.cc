#include "reader.h"

#include <algorithm>

namespace picoveb {
namespace {

// Less is copied back out of a stash than is read, since a deep pipeline uses only the start of it each turn.
constexpr size_t kStashShare = 32 * 1024;
constexpr size_t kRevisitsPerTurn = 256;
// A close_notify shows only once it is decrypted, so this much is read even from a connection that takes no input.
constexpr uint32_t kTlsLookAhead = 16 * 1024;

}  // namespace

Reader::Reader(Connections& connections, Streams& streams, Inbox& inbox, BatchIo& io, Output& output,
               const Llhttp& llhttp, const Limits& limits)
    : connections_(connections),
      inbox_(inbox),
      io_(io),
      output_(output),
      http1_(connections, inbox, llhttp, limits),
      http2_(connections, streams, inbox, llhttp, limits),
      webSocket_(connections, inbox, limits.message),
      offersHttp2_(streams.offered()),
      copiedBytes_(limits.head + TlsSession::kCertificateLimit + WebSocketReader::kCopiedBytes),
      duplexSlack_(std::min(kDuplexSlack, limits.backlog / 2)) {}

void Reader::become(Connection& c, Mode mode) {
  if (c.mode == Mode::Http) Http1Reader::handOver(c);
  c.mode = mode;
  if (mode == Mode::WebSocket) webSocket_.begin(c);
  // It has no timeout of ours, so the kernel must notice a peer that has vanished.
  if (mode == Mode::Raw) probeWhenIdle(c.fd.get());
}

void Reader::noticeUnwanted(Connection& c, uint8_t ready) {
  bool more = c.peer != Peer::Ended;
  if (ready & Ready::Broken) {
    // Both directions are shut, but the new owner has not had the last bytes yet.
    if (c.mode == Mode::Raw && c.phase == Phase::Lingering && !c.inputEnded()) {
      c.paused = false;
      return;
    }
    if (!c.severed()) return connections_.close(c, CloseCause::Peer);
  }
  bool looksAhead = c.tls && c.mode == Mode::Http && (!c.stash || c.stash->bytes.size() < kTlsLookAhead);
  if (more && looksAhead && (ready & Ready::Read)) return plan(c, kTlsLookAhead);
  // Readiness is switched off only now that it is in the way, which spares most requests the system call.
  c.readOff = true;
  if (more && (ready & (Ready::Hangup | Ready::Broken))) c.peer = Peer::HungUp;
}

void Reader::readAll() {
  size_t revisits = std::min(revisit_.size(), kRevisitsPerTurn);
  if (reads_.empty() && revisits == 0) return;
  // An odd number of cache lines apart, so that the starts of all reads do not compete for the same cache sets.
  uint32_t share = (std::min<size_t>(Inbox::kReadArea / (reads_.size() + revisits), kLargestRead) / 128 - 1) * 128 + 64;
  char* room = inbox_.readArea();

  for (size_t i = 0; i < revisits; i++, room += share) {
    if (Connection* c = connections_.find(revisit_[i])) readStash(*c, room, std::min<size_t>(share, kStashShare));
  }
  revisit_.erase(revisit_.begin(), revisit_.begin() + revisits);

  // A later event of this turn may have closed one, and its descriptor may be another's by now.
  auto closed = [&](const Transfer& read) { return !connections_.find(read.id); };
  reads_.erase(std::remove_if(reads_.begin(), reads_.end(), closed), reads_.end());
  for (Transfer& read : reads_) {
    read.data = std::exchange(room, room + share);
    read.size = std::min(read.size, share);
  }
  io_.receive(reads_.data(), reads_.size());
  for (const Transfer& read : reads_) {
    if (Connection* c = connections_.find(read.id)) received(*c, read);
  }
  reads_.clear();
}

void Reader::readStash(Connection& c, char* room, size_t size) {
  c.revisit = false;
  connections_.touch(c);
  if (!c.stash) return;
  Stash& stash = *c.stash;
  stash.start += parse(c, room, stash.bytes.copy(room, size, stash.start));
  if (stash.start == stash.bytes.size()) c.stash.reset();
}

inline void Reader::received(Connection& c, const Transfer& read) {
  if (read.result <= 0) {
    if (wouldBlock(read.result)) return;
    // On a Unix socket an error only says that the peer left some of our bytes unread.
    if (read.result < 0 && c.pipe == Pipe::Tcp) return connections_.close(c, CloseCause::Peer);
    c.peer = Peer::Ended;
    return;
  }
  c.received = true;
  c.bytesRead += read.result;
  if (c.phase == Phase::Lingering && c.mode != Mode::Raw) return;

  std::string_view rest(read.data, read.result);
  if (c.tls) {
    rest = decrypt(c, read);
    if (!rest.empty() && !c.stash) rest.remove_prefix(parse(c, read.data, rest.copy(read.data, read.size)));
  } else {
    rest.remove_prefix(parse(c, read.data, rest.size()));
  }
  if (rest.empty()) return;
  if (!c.stash) c.stash = std::make_unique<Stash>();
  c.stash->bytes.append(rest);
}

// Gives nothing if it fails.
std::string_view Reader::decrypt(Connection& c, const Transfer& read) {
  bool handshaking = !c.announced() && !c.tls->established();
  size_t size = 0;
  TlsSession::State state = c.tls->open({read.data, static_cast<size_t>(read.result)}, plainText_.get(), size);
  if (state == TlsSession::State::Failed) {
    // The alert tells a new client why, and lingering lets it arrive.
    c.announced() ? connections_.close(c, CloseCause::Peer) : c.end();
    return {};
  }
  if (!c.tls->output.empty()) {
    output_.toQueue(c);
    if (handshaking) c.prompted = true;
  }
  if (state == TlsSession::State::Ended) c.peer = Peer::Ended;
  return {plainText_.get(), size};
}

// Returns how many bytes it took.
inline size_t Reader::parse(Connection& c, char* data, size_t size) {
  c.saidAll = false;
  if (c.input == Input::Discard) return size;
  if (!takesInput(c) || !inbox_.hasRoom(copiedBytes_)) return 0;
  if (!c.announced() && offersHttp2_ && c.mode == Mode::Http) http2_.detect(c, {data, size});
  // A request's body is still read as one after its handler has turned the connection into something else.
  if (c.mode == Mode::Http || c.parser) return http1_.read(c, data, size);
  if (c.frames) return webSocket_.read(c, data, size);
  if (c.mode == Mode::Http2) return http2_.read(c, data, size);
  if (c.mode == Mode::Raw) inbox_.point(inbox_.add(Event::Data, c.id), data, size);
  return size;
}

}  // namespace picoveb
