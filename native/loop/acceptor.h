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

  bool start() { return poller_.add(listener_.get(), kToken, Ready::Read); }
  void useTls(std::shared_ptr<TlsContext> context) { tls_ = std::move(context); }
  void accept(uint64_t nowMs, size_t limit = kAcceptsPerTurn);
  void stop(uint64_t nowMs);

  // It has run out of descriptors, and needs retry() at each tick.
  bool resting() const { return restUntilMs_ != 0; }
  void retry(uint64_t nowMs);

 private:
  static constexpr size_t kAcceptsPerTurn = 128;

  void admit(Descriptor fd, const Address& peer);

  Descriptor listener_;
  Poller& poller_;
  Connections& connections_;
  Sender& sender_;
  std::shared_ptr<TlsContext> tls_;
  uint64_t restUntilMs_ = 0;
};

}  // namespace picoveb
