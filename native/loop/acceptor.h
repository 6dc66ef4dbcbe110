// From the listener to new connections.
#pragma once

#include <memory>

#include "../tls/context.h"
#include "connections.h"
#include "sender.h"

namespace picoveb {

class Acceptor {
 public:
  // The listener's, in the poller. No connection has this id.
  static constexpr uint32_t kToken = UINT32_MAX;

  Acceptor(Descriptor listener, Poller& poller, Connections& connections, Sender& sender)
      : listener_(std::move(listener)), poller_(poller), connections_(connections), sender_(sender) {}

  // With no listener, connections come only through admitCopy().
  bool start() { return !listener_ || poller_.add(listener_.get(), kToken, Ready::Read); }
  void useTls(std::shared_ptr<TlsContext> context) { tls_ = std::move(context); }
  // Gives the ids of the new connections.
  const std::vector<uint32_t>& accept(uint64_t nowMs, size_t limit = kAcceptsPerTurn);
  void admitCopy(int accepted);
  void stop(uint64_t nowMs);

  bool needsTicks() const { return resting() || deferring_; }
  void tick(uint64_t nowMs);

 private:
  static constexpr size_t kAcceptsPerTurn = 128;

  // It has run out of descriptors.
  bool resting() const { return restUntilMs_ != 0; }
  void admit(Descriptor fd, const Address& peer);
  void defer(bool on);

  Descriptor listener_;
  Poller& poller_;
  Connections& connections_;
  Sender& sender_;
  std::shared_ptr<TlsContext> tls_;
  std::vector<uint32_t> accepted_;
  uint64_t restUntilMs_ = 0, countedAtMs_ = 0, servedBefore_ = 0;
  bool deferring_ = false;
};

}  // namespace picoveb
