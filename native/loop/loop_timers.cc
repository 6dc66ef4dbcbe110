// Which timeout a connection is under, and what happens when it runs out.
#include <algorithm>
#include <chrono>

#include "loop.h"

namespace picoveb {
namespace {

constexpr uint64_t kLingerQuietMs = 2000;
constexpr uint32_t kLingerTotalSeconds = 30;
// How long a shutdown waits for a new client's first request, and for a peer's side of a close.
constexpr uint64_t kStoppingMs = 500;
constexpr uint8_t kSendChecks = 4;

}  // namespace

uint64_t Loop::clockMs() {
  using namespace std::chrono;
  return duration_cast<milliseconds>(steady_clock::now().time_since_epoch()).count();
}

uint32_t Loop::tickFor(const Timeouts& t) {
  uint64_t tick = 100;
  for (uint64_t timeout : {t.head, t.body, t.send / kSendChecks, t.keepAlive, t.ping, t.heartbeat}) {
    if (timeout) tick = std::min(tick, timeout / 8);
  }
  return std::max<uint64_t>(tick, 5);
}

Wait Loop::awaited(const Connection& c) const {
  if (c.queue) return Wait::Send;
  if (c.lingering) return Wait::Linger;
  if (c.inBody() && c.bodyWanted && !c.paused && !c.eof) return Wait::Body;
  switch (c.mode) {
    case Mode::Http:
      if (c.openRequests > 0) return c.beats ? Wait::Heartbeat : Wait::Nothing;
      return c.announced && !c.parser ? Wait::NextRequest : Wait::Head;
    case Mode::Stream:
      return Wait::Heartbeat;
    case Mode::WebSocket:
      return c.wait == Wait::Pong && !c.received ? Wait::Pong : Wait::Frame;
    case Mode::WebSocketClosing:
      return Wait::CloseFrame;
    default:
      return Wait::Nothing;
  }
}

uint64_t Loop::patience(const Connection& c) const {
  switch (c.wait) {
    case Wait::Head:
      return stopping_ && !c.announced ? kStoppingMs : timeouts_.head;
    case Wait::Body:
      return timeouts_.body;
    case Wait::NextRequest:
      return timeouts_.keepAlive;
    case Wait::Send:
      return (timeouts_.send + kSendChecks - 1) / kSendChecks;
    case Wait::Heartbeat:
      return timeouts_.heartbeat;
    case Wait::Frame:
    case Wait::Pong:
      return timeouts_.ping;
    case Wait::CloseFrame:
    case Wait::Linger:
      if (stopping_) return kStoppingMs;
      return c.mode == Mode::Raw ? timeouts_.keepAlive : kLingerQuietMs;
    default:
      return 0;
  }
}

void Loop::retime(Connection& c) {
  Wait wait = awaited(c);
  bool mayLinger = wait == Wait::Linger && (c.mode == Mode::Raw || nowMs_ / 1000 - c.lingerSince < kLingerTotalSeconds);
  bool progressed = (c.received && (wait == Wait::Body || wait == Wait::Frame || mayLinger)) ||
                    (c.sent && (wait == Wait::Send || wait == Wait::Heartbeat));
  c.received = c.sent = false;
  if (wait == c.wait && !progressed) return;
  c.wait = wait;
  if (c.queue) c.queue->stalledChecks = 0;
  // Without a timeout the old deadline stays in the wheel, and expired() ignores it. That is cheaper than taking it
  // out.
  if (uint64_t ms = patience(c)) wheel_.set(slotOf(c.id), nowMs_ + ms);
}

void Loop::expired(Connection& c) {
  if (!patience(c)) return;
  // Its state may have changed in this turn, or its input may wait behind a full batch. Look again at the next tick.
  bool awaitsBytes = c.wait == Wait::Body || c.wait == Wait::Pong;
  if (awaited(c) != c.wait || c.sent || (awaitsBytes && (c.received || hasUnreadBytes(c.fd.get())))) {
    return wheel_.set(slotOf(c.id), nowMs_ + 1);
  }
  touch(c);
  switch (c.wait) {
    case Wait::Head:
      if (c.tls && !c.tls->established()) return close(c);
      if (stopping_ && !c.parser) return close(c);
      return refuse(c, {408, "The request's head did not arrive in time"});
    case Wait::Body:
      return refuse(c, {408, "The request's body did not arrive in time"});
    case Wait::NextRequest:
      c.ending = true;
      return;
    case Wait::Send: {
      SendQueue& queue = *c.queue;
      int unacknowledged = unacknowledgedBytes(c.fd.get());
      if (std::exchange(queue.lastUnacknowledged, unacknowledged) != unacknowledged) queue.stalledChecks = 0;
      if (queue.stalledChecks++ == kSendChecks) return cut(c);
      return wheel_.set(slotOf(c.id), nowMs_ + patience(c));
    }
    case Wait::Frame:
      c.wait = Wait::Pong;
      [[fallthrough]];
    case Wait::Heartbeat:
      inbox_.add(Event::Quiet, c.id);
      return wheel_.set(slotOf(c.id), nowMs_ + patience(c));
    default:
      return close(c, CloseCause::Server);
  }
}

}  // namespace picoveb
