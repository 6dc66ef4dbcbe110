// The timeouts of each stream of HTTP/2: for its response to be taken, for a heartbeat, and for its body.
#pragma once

#include "../io/timer_wheel.h"
#include "streams.h"

namespace picoveb {

class StreamTimers {
 public:
  StreamTimers(Streams& streams, Inbox& inbox, const Timeouts& timeouts, uint32_t tickMs, uint64_t nowMs)
      : streams_(streams),
        inbox_(inbox),
        timeouts_(timeouts),
        outputWheel_(tickMs, 0, nowMs),
        bodyWheel_(tickMs, 0, nowMs) {}

  // Follows the state and the progress of the touched streams, and empties their list.
  void retime(uint64_t nowMs);
  void expire(uint64_t nowMs);

 private:
  void retime(Stream& s, uint64_t nowMs);
  uint64_t sendPatience(bool crowded) const;
  void sendExpired(Stream& s, uint64_t nowMs);
  void bodyExpired(Stream& s, uint64_t nowMs);

  Streams& streams_;
  Inbox& inbox_;
  const Timeouts timeouts_;
  TimerWheel outputWheel_, bodyWheel_;
};

}  // namespace picoveb
