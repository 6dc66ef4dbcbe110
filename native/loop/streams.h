// The table of HTTP/2's streams, and of the connections that carry them. As with connections, no slot moves.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "connections.h"
#include "stream.h"

namespace picoveb {

class Streams {
 public:
  Streams(Connections& connections, Inbox& inbox, const LoopOptions& options);

  bool offered() const { return config_.has_value(); }
  // No connection speaks HTTP/2 now.
  bool unused() const { return carrying_ == 0; }

  void carry(Connection& c);
  // Null once its session is over.
  Carrier* carrierOf(const Connection& c) { return c.mode == Mode::Http2 ? carriers_[slotOf(c.id)].get() : nullptr; }
  // Closes all its streams, and destroys it.
  void drop(Carrier& carrier, CloseCause cause);
  bool crowded(const Carrier& carrier) const { return carrier.backlog > backlogLimit_; }

  // Null if the connection or the server has no room for it.
  Stream* open(Carrier& carrier, int32_t number);
  std::vector<Stream>& slots() { return slots_; }
  Stream* find(uint32_t id) {
    uint32_t slot = slotOf(id);
    return slot < made_ && slots_[slot].id == id && slots_[slot].carrier ? &slots_[slot] : nullptr;
  }

  // Has the next drain send for the stream and settle it. Whatever changes its state must call this.
  void touch(Stream& s) {
    if (s.touched) return;
    s.touched = true;
    touched_.push_back(s.id);
    connections_.touch(s.carrier->connection);
  }
  std::vector<uint32_t>& touched() { return touched_; }

  // Has it reset. An error counts only if the response is not whole by then.
  void end(Stream& s, Closing when, Http2Error error, CloseCause cause = CloseCause::Server);

  // Brings the stream's share of its carrier's sums, and its shared unsent count, up to date. False if it has grown
  // far past the limit.
  bool account(Stream& s);
  // The unsent bytes that are in no backlog.
  uint64_t uncounted() const;

 private:
  void close(Stream& s);

  Connections& connections_;
  Inbox& inbox_;
  const uint32_t limit_;
  const uint64_t backlogLimit_;
  double* const unsent_;
  std::optional<SessionConfig> config_;
  std::vector<Stream> slots_;
  uint32_t made_ = 0;
  std::vector<uint32_t> freeSlots_, touched_;
  std::vector<std::unique_ptr<Carrier>> carriers_;  // by the connection's slot
  size_t carrying_ = 0;
};

}  // namespace picoveb
