// A connection's life, from accept to close.
#include "loop.h"

#include <sys/socket.h>

#include <algorithm>

namespace picoveb {
namespace {

constexpr size_t kAcceptsPerTurn = 128;
constexpr size_t kLongestAcceptQueue = 65535;
constexpr uint64_t kAcceptRetryMs = 50;
constexpr uint32_t kGenerations = 256;

constexpr std::string_view kTooManyConnections =
    "HTTP/1.1 503 Service Unavailable\r\nRetry-After: 1\r\nConnection: close\r\n"
    "Content-Type: text/plain; charset=utf-8\r\nContent-Length: 36\r\n\r\nThe server has too many connections\n";

size_t memoryOf(const Connection& c) {
  return (c.queue ? c.queue->heldBytes() : 0) + (c.stash ? c.stash->bytes.size() : 0) +
         (c.parser ? c.parser->heldBytes() : 0) + (c.tls ? c.tls->output.size() : 0);
}

}  // namespace

Loop::Loop(Descriptor listener, const Llhttp& llhttp, const LoopOptions& options)
    : limits_(options.limits),
      timeouts_(options.timeouts),
      memory_(options.memory),
      nowMs_(clockMs()),
      listener_(std::move(listener)),
      io_(options.useRing ? openRing() : nullptr),
      parserConfig_(llhttp, limits_.head, limits_.headerCount),
      inbox_(memory_.received, memory_.receivedSize, memory_.records, memory_.recordCapacity),
      responseHead_(options.reasons, options.commonTypes),
      wheel_(tickFor(timeouts_), limits_.connections + Size::SpareSlots, nowMs_) {
  if (!io_) io_ = std::make_unique<BatchIo>();
  // Only the pages in use become resident, and no slot ever moves.
  slots_.reserve(limits_.connections + Size::SpareSlots);
}

int Loop::start() {
  if (poller_.descriptor() < 0) return -EMFILE;
  return poller_.add(listener_.get(), kListenerToken, Ready::Read) ? 0 : -errno;
}

size_t Loop::gather() {
  // Other callbacks may have written since the last turn, and their commands change what is read.
  drain();
  nowMs_ = clockMs();
  if (acceptAgainAt_ && nowMs_ >= acceptAgainAt_) {
    acceptAgainAt_ = poller_.add(listener_.get(), kListenerToken, Ready::Read) ? 0 : nowMs_ + kAcceptRetryMs;
  }
  Readiness events[Poller::kBatch];
  int count = poller_.poll(events);
  for (int i = 0; i < count; i++) {
    if (events[i].token == kListenerToken) {
      accept(kAcceptsPerTurn);
    } else if (Connection* c = find(events[i].token)) {
      notice(*c, events[i].ready);
    }
  }
  readAll();
  // After the reads, so that a handler which blocked the thread does not time out the clients that waited for it.
  wheel_.expire(nowMs_, [this](uint32_t slot) { expired(slots_[slot]); });
  return inbox_.publish();
}

void Loop::accept(size_t limit) {
  for (size_t i = 0; i < limit && !acceptAgainAt_; i++) {
    Address peer;
    int fd = acceptFrom(listener_.get(), peer);
    if (fd >= 0) {
      admit(Descriptor(fd), peer);
    } else if (fd == -EMFILE || fd == -ENFILE || fd == -ENOBUFS || fd == -ENOMEM) {
      // The listener stays readable, so watching it would spin. Clients wait in the kernel's queue meanwhile.
      poller_.remove(listener_.get(), Ready::Read);
      acceptAgainAt_ = nowMs_ + kAcceptRetryMs;
    } else if (fd != -ECONNABORTED && fd != -EINTR) {
      return;
    }
  }
}

void Loop::admit(Descriptor fd, const Address& peer) {
  // The spare slots let a refusal linger. Under TLS it would cost a handshake, so there the socket just closes.
  bool tooMany = open_ >= limits_.connections;
  if (tooMany && (tls_ || open_ >= limits_.connections + Size::SpareSlots)) return;
  if (freeSlots_.empty()) {
    freeSlots_.push_back(slots_.size());
    slots_.emplace_back().id = freeSlots_.back();
    wheel_.addSlot();
  }
  Connection& c = slots_[freeSlots_.back()];
  freeSlots_.pop_back();
  open_++;
  c.fd = std::move(fd);
  c.peer = peer;
  c.interest = Ready::Read | Ready::Hangup;
  if (tls_) c.tls = std::make_unique<TlsSession>(tls_);
  if (!poller_.add(c.fd.get(), c.id, c.interest) || (c.tls && !*c.tls)) return close(c);
  if (tooMany) {
    output_.write(c, kTooManyConnections);
    c.ending = true;
  }
  touch(c);
}

// Brings everything that follows from a connection's state up to date, once its output has been tried.
void Loop::settle(Connection& c) {
  c.touched = false;
  if (c.eof && !c.stash && !c.eofReported) {
    c.eofReported = true;
    if (c.announced) inbox_.add(Event::End, c.id);
  }
  if (c.mode == Mode::Http && c.openRequests == 0 && !c.ending && !c.stash) {
    if (c.eof) {
      c.ending = true;
    } else if (stopping_ && c.announced && !c.parser && !c.queue && !hasUnreadBytes(c.fd.get())) {
      if (c.tls) c.tls->sayGoodbye();
      sendNow(c);
      return close(c);
    }
  }
  if (!c.queue) {
    if (c.awaitsDrain) inbox_.add(Event::Drain, c.id);
    c.awaitsDrain = false;
    if (c.ending) beginLinger(c);
    if (!c.fd) return;
    if (c.tls && !c.queue) std::string().swap(c.tls->output);
  }

  size_t memory = std::min<size_t>(memoryOf(c), UINT32_MAX);
  held_ += memory - c.heldBytes;
  c.heldBytes = memory;
  memory_.unsent[slotOf(c.id)] = c.queue ? c.queue->unsent() + (c.tls ? c.tls->output.size() : 0) : 0;

  if ((c.stash || c.readOff) && takesInput(c)) {
    c.readOff = false;
    if (c.stash && !c.revisit) revisit_.push_back(c.id);
    c.revisit = c.stash != nullptr;
  }
  retime(c);
  watch(c);
}

// Closing a socket with unread input sends a reset, which can overtake the last response (RFC 9112 §9.6). So send FIN,
// and read until the peer closes too.
void Loop::beginLinger(Connection& c) {
  if (!c.lingering) {
    if (c.tls) c.tls->sayGoodbye();
    sendNow(c);
    if (!c.fd || c.queue) return;
    if (!c.eof) shutdown(c.fd.get(), SHUT_WR);
    c.lingering = true;
    c.lingerSince = nowMs_ / 1000;
    // A connection that was taken over is half closed, and its owner goes on reading.
    if (c.mode != Mode::Raw) {
      c.input = Input::Discard;
      c.paused = false;
      c.stash.reset();
      c.parser.reset();
    }
  }
  if (c.eof && !c.stash) close(c);
}

void Loop::watch(Connection& c) {
  uint8_t interest = c.queue ? Ready::Write : 0;
  if (!c.eof && !c.readOff) interest |= Ready::Read;
  if (!c.eof && !c.hungUp) interest |= Ready::Hangup;
  if (interest == c.interest) return;
  bool changed = poller_.change(c.fd.get(), c.id, c.interest, interest);
  c.interest = interest;
  if (!changed) cut(c);
}

void Loop::cut(Connection& c) {
  if (c.fd) resetOnClose(c.fd.get());
  close(c, CloseCause::Server);
}

void Loop::close(Connection& c, CloseCause cause) {
  if (!c.fd) return;
  if (c.announced) inbox_.add(Event::Closed, c.id, 0, static_cast<uint32_t>(cause));
  poller_.remove(c.fd.get(), c.interest);
  uint32_t slot = slotOf(c.id), generation = (c.id >> Size::SlotBits) + 1;
  wheel_.cancel(slot);
  held_ -= c.heldBytes;
  memory_.unsent[slot] = 0;
  c = {};
  c.id = slot | generation % kGenerations << Size::SlotBits;
  freeSlots_.push_back(slot);
  if (--open_ == 0 && stopping_) inbox_.add(Event::Stopped, 0);
}

// Over the limit for all connections together, those that hold the most go first. Freeing an eighth keeps scans rare.
void Loop::shed() {
  std::vector<std::pair<uint64_t, Connection*>> holders;
  for (Connection& c : slots_) {
    uint64_t weight = std::max<uint64_t>(c.heldBytes, c.queue ? c.queue->unsentInMemory() : 0);
    if (weight) holders.emplace_back(weight, &c);
  }
  std::sort(holders.begin(), holders.end(), [](const auto& a, const auto& b) { return a.first > b.first; });
  for (const auto& holder : holders) {
    if (held_ <= limits_.buffered / 8 * 7) break;
    cut(*holder.second);
  }
}

void Loop::stop() {
  if (stopping_) return;
  nowMs_ = clockMs();
  // Closing the listener would reset the clients that the kernel has already accepted.
  accept(kLongestAcceptQueue);
  if (!acceptAgainAt_) poller_.remove(listener_.get(), Ready::Read);
  listener_.reset();
  acceptAgainAt_ = 0;
  stopping_ = true;
  if (open_ == 0) inbox_.add(Event::Stopped, 0);
  for (Connection& c : slots_) {
    if (!c.fd) continue;
    // These waits are shorter from now on.
    if (!c.announced || c.lingering) c.wait = Wait::Nothing;
    touch(c);
  }
}

void Loop::closeAll() {
  drain();
  for (Connection& c : slots_) c.lingering ? close(c, CloseCause::Server) : cut(c);
}

LoopStats Loop::stats() const {
  uint64_t unsent = 0;
  for (const Connection& c : slots_) {
    if (c.fd) unsent += static_cast<uint64_t>(memory_.unsent[slotOf(c.id)]);
  }
  return {open_, requests_, unsent, held_, io_->usesRing() ? "io_uring" : Poller::kName};
}

}  // namespace picoveb
