#include "acceptor.h"

namespace picoveb {
namespace {

constexpr uint64_t kRestMs = 50, kCountingMs = 90;

constexpr std::string_view kTooManyConnections =
    "HTTP/1.1 503 Service Unavailable\r\nRetry-After: 1\r\nConnection: close\r\n"
    "Content-Type: text/plain; charset=utf-8\r\nContent-Length: 36\r\n\r\nThe server has too many connections\n";

}  // namespace

bool Acceptor::start() {
  for (size_t i = 0; i < listeners_.size(); i++) {
    if (poller_.add(listeners_[i].get(), kToken, Ready::Read)) continue;
    unwatch(i);
    return false;
  }
  return true;
}

void Acceptor::unwatch(size_t count) {
  for (size_t i = 0; i < count; i++) poller_.remove(listeners_[i].get(), Ready::Read);
}

const std::vector<uint32_t>& Acceptor::accept(uint64_t nowMs, size_t limit) {
  accepted_.clear();
  for (const Descriptor& listener : listeners_) {
    if (listeners_.size() == 1 || isReadable(listener.get())) acceptOn(listener.get(), nowMs, limit);
  }
  return accepted_;
}

void Acceptor::acceptOn(int listener, uint64_t nowMs, size_t limit) {
  // An accept that finds nobody has made and freed a socket, which this look saves a lone newcomer.
  for (size_t i = 0; i < limit && !resting() && (i != 1 || isReadable(listener)); i++) {
    Address peer;
    int fd = acceptFrom(listener, peer);
    if (fd >= 0) {
      admit(Descriptor(fd), peer);
    } else if (fd == -EMFILE || fd == -ENFILE || fd == -ENOBUFS || fd == -ENOMEM) {
      // The listener stays readable, so watching it would spin. Clients wait in the kernel's queue meanwhile.
      unwatch(listeners_.size());
      restUntilMs_ = nowMs + kRestMs;
    } else if (fd != -ECONNABORTED && fd != -EINTR) {
      break;
    }
  }
}

void Acceptor::admitCopy(int accepted) {
  accepted_.clear();
  Address peer;
  if (int fd = copyAccepted(accepted, peer); fd >= 0) admit(Descriptor(fd), peer);
}

void Acceptor::admit(Descriptor fd, const Address& peer) {
  // A spare slot lets the refusal linger. Under TLS it would cost a handshake, so there the socket just closes.
  if (tls_ && connections_.atLimit()) return;
  Connection* c = connections_.open(std::move(fd), peer);
  if (!c) return;
  if (tls_) {
    c->tls = std::make_unique<TlsSession>(tls_);
    if (!*c->tls) return connections_.close(*c, CloseCause::Server);
  } else if (c->spare) {
    sender_.write(*c, kTooManyConnections);
    c->end();
  }
  accepted_.push_back(c->id);
}

void Acceptor::tick(uint64_t nowMs) {
  if (resting() && nowMs >= restUntilMs_) restUntilMs_ = start() ? 0 : nowMs + kRestMs;
  if (nowMs - countedAtMs_ < kCountingMs) return;
  uint64_t served = connections_.served();
  defer(!listeners_.empty() && served - std::exchange(servedBefore_, served) >= nowMs - countedAtMs_);
  countedAtMs_ = nowMs;
}

// While a connection is served and closed each millisecond, the kernel keeps a new one until it speaks, which saves a
// turn for each. Not always: a client that stays silent is then seen, and timed, a second late.
void Acceptor::defer(bool on) {
  if (on == std::exchange(deferring_, on)) return;
  for (const Descriptor& listener : listeners_) deferAccept(listener.get(), on);
}

void Acceptor::stop(uint64_t nowMs) {
  if (listeners_.empty()) return;
  defer(false);
  // Closing the listener would reset the clients that the kernel has already accepted.
  accept(nowMs, kAcceptQueue);
  if (!resting()) unwatch(listeners_.size());
  listeners_.clear();
  restUntilMs_ = 0;
}

}  // namespace picoveb
