// Which timeout a connection is under, and what happens when it runs out. A peer is judged only by what it could do:
// what it has sent is read first, and it is not asked to answer what it has not got.
#pragma once

#include <optional>
#include <unordered_map>

#include "../io/timer_wheel.h"
#include "connections.h"
#include "reader.h"

namespace picoveb {

class Timers {
 public:
  Timers(Connections& connections, Inbox& inbox, Reader& reader, const Timeouts& timeouts, size_t slots);

  void readClock();
  uint64_t nowMs() const { return nowMs_; }
  uint32_t tickMs() const { return wheel_.tickMs(); }

  // Follows the connection's state and its progress.
  void retime(Connection& c);
  void expire();
  // For a shutdown, in which some waits are shorter.
  static void hurry(Connection& c) {
    if (!c.announced() || c.phase == Phase::Lingering) c.wait = Wait::Nothing;
  }

 private:
  // What is known of a wait that has run out, or of a close that drags on. Few connections ever have any.
  struct Notes {
    std::optional<uint32_t> arrived;  // Connection::bytesRead, once all that had come by the deadline is read
    int unacknowledged = -1;          // at the last look
    uint64_t movedMs = 0;             // when that last changed
    uint64_t sinceMs = 0;             // from when a closing peer may keep talking
  };

  Wait awaited(const Connection& c) const;
  uint64_t patience(const Connection& c) const;
  bool progressed(Connection& c);
  void retimeRarely(Connection& c);
  Notes& notesOf(Connection& c);
  void forget(Connection& c);
  void grant(Connection& c, uint64_t ms);

  void expired(Connection& c);
  void bodyExpired(Connection& c, TimerWheel& wheel);
  void judge(Connection& c);
  bool hasUnreadArrivals(Connection& c);
  bool stalled(Connection& c, int unacknowledged);
  bool awaitDelivery(Connection& c);

  Connections& connections_;
  Inbox& inbox_;
  Reader& reader_;
  const Timeouts timeouts_;
  uint64_t nowMs_;
  TimerWheel wheel_;
  // For a body that arrives while the heartbeat has the connection's timer. It takes memory only once it is used.
  TimerWheel bodyWheel_;
  std::unordered_map<uint32_t, Notes> notes_;  // by slot, valid while Connection::noted
};

}  // namespace picoveb
