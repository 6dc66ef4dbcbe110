// The table of connections. Nothing in the loop calls JavaScript and no slot moves, so a reference stays valid
// throughout; close() only empties its slot, which `fd` then shows.
#pragma once

#include <functional>
#include <vector>

#include "../io/poller.h"
#include "../io/socket.h"
#include "../refusal.h"
#include "addresses.h"
#include "connection.h"
#include "inbox.h"
#include "options.h"

namespace picoveb {

class Connections {
 public:
  static constexpr uint8_t kUsualInterest = Ready::Read | Ready::Hangup | Ready::Broken;

  Connections(Poller& poller, Inbox& inbox, const Limits& limits, double* unsent);

  size_t count() const { return open_; }
  // How many have closed that had something to answer.
  uint64_t served() const { return served_; }
  bool atLimit() const { return open_ - spare_ >= limit_; }
  // Past the limit it takes a spare slot. Null if there is none. The poller gets it at its first watch().
  Connection* open(Descriptor fd, const Address& peer);

  std::vector<Connection>& slots() { return slots_; }
  Connection* find(uint32_t id) {
    uint32_t slot = slotOf(id);
    return slot < made_ && slots_[slot].id == id && slots_[slot].fd ? &slots_[slot] : nullptr;
  }

  // Has the next drain send for the connection and settle it. Whatever changes its state must call this.
  void touch(Connection& c) {
    if (!c.touched) touched_.push_back(c.id);
    c.touched = true;
  }
  std::vector<uint32_t>& touched() { return touched_; }

  // JavaScript hears of a connection only when there is something to answer.
  void announce(Connection& c) {
    if (!c.announced()) introduce(c);
  }
  // JavaScript answers, since earlier output must go first.
  void refuse(Connection& c, Refusal refusal);
  // For one that is served no longer, and only waits for its peer to close.
  void stopCounting(Connection& c);

  // Brings the poller up to date.
  void watch(Connection& c) {
    uint8_t interest = (c.queue ? Ready::Write : 0) | (c.severed() ? 0 : Ready::Broken);
    if (c.peer != Peer::Ended && !c.readOff) interest |= Ready::Read;
    if (c.peer == Peer::Open) interest |= Ready::Hangup;
    if (interest != c.interest) changeInterest(c, interest);
  }

  // Brings the connection's share of held() and of the shared unsent counts up to date, with those of its streams.
  void account(Connection& c, size_t streamsHeld = 0, uint64_t streamsUnsent = 0) {
    size_t sealed = c.tls ? c.tls->output.size() : 0;
    size_t memory = streamsHeld + sealed + (c.queue ? c.queue->heldBytes() : 0) +
                    (c.stash ? c.stash->bytes.size() : 0) + (c.parser ? c.parser->heldBytes() : 0) +
                    (c.frames ? c.frames->heldBytes() : 0);
    memory = std::min<size_t>(memory, UINT32_MAX);
    held_ += memory - c.heldBytes;
    c.heldBytes = memory;
    unsent_[slotOf(c.id)] = streamsUnsent + (c.queue ? c.queue->unsent() + sealed : 0);
  }
  std::shared_ptr<SharedBytes> hold(std::string bytes) {
    return std::make_shared<SharedBytes>(std::move(bytes), held_);
  }
  size_t held() const { return held_; }
  uint64_t unsent() const;
  void shedIfOverLimit() {
    if (held_ > bufferLimit_) shed();
  }

  void close(Connection& c, CloseCause cause);
  // Called just before a connection of HTTP/2 closes.
  void onCarrierClose(std::function<void(Connection&, CloseCause)> listener) { onCarrierClose_ = std::move(listener); }
  // A reset tells the client that what it got is not all.
  void cut(Connection& c);

  // Event::Stopped follows the last close.
  void stop();
  bool stopping() const { return stopping_; }

 private:
  void introduce(Connection& c);
  void changeInterest(Connection& c, uint8_t interest);
  void shed();

  Poller& poller_;
  Inbox& inbox_;
  const size_t limit_;
  const uint64_t bufferLimit_;
  double* const unsent_;
  size_t held_ = 0;  // Before the slots, whose SharedBytes count themselves out of it.
  std::vector<Connection> slots_;
  uint32_t made_ = 0;  // slots_.size(), without its division
  std::vector<uint32_t> freeSlots_, touched_;
  Addresses addresses_;
  std::function<void(Connection&, CloseCause)> onCarrierClose_;
  size_t open_ = 0, spare_ = 0;
  uint64_t served_ = 0;
  bool stopping_ = false;
};

}  // namespace picoveb
