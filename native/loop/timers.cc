#include "timers.h"

#include <algorithm>
#include <ctime>

namespace picoveb {
namespace {

// A closing peer may be quiet for this long, and may talk without closing for that long.
constexpr uint64_t kClosingQuietMs = 2000, kClosingTotalMs = 30000;
// How long a shutdown waits for a new client's first request, and for a peer's side of a close.
constexpr uint64_t kStoppingMs = 500;
// A slow reader empties the kernel's buffer long before the socket is writable again, so that is looked at.
constexpr uint8_t kSendChecks = 4;

uint64_t clockMs() {
  timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec * uint64_t{1000} + now.tv_nsec / 1000000;
}

uint32_t tickFor(const Timeouts& t) {
  uint64_t tick = 100;
  for (uint64_t timeout : {t.head, t.body, t.send / kSendChecks, t.keepAlive, t.ping, t.heartbeat}) {
    if (timeout) tick = std::min(tick, timeout / 8);
  }
  return std::max<uint64_t>(tick, 5);
}

bool awaitsBody(const Connection& c) { return c.bodyWanted && c.inBody() && !c.paused && c.peer != Peer::Ended; }

}  // namespace

Timers::Timers(Connections& connections, Inbox& inbox, Reader& reader, const Timeouts& timeouts, size_t slots)
    : connections_(connections),
      inbox_(inbox),
      reader_(reader),
      timeouts_(timeouts),
      nowMs_(clockMs()),
      wheel_(tickFor(timeouts), slots, nowMs_),
      bodyWheel_(wheel_.tickMs(), 0, nowMs_) {}

void Timers::readClock() { nowMs_ = clockMs(); }

inline Wait Timers::awaited(const Connection& c) const {
  if (c.queue) return Wait::Send;
  if (c.phase == Phase::Lingering) return Wait::Linger;
  if (c.beats || c.mode == Mode::Stream) return Wait::Heartbeat;
  if (awaitsBody(c)) return Wait::Body;
  switch (c.mode) {
    case Mode::Http:
      if (c.openRequests > 0) return Wait::Nothing;
      return c.announced() && !c.parser ? Wait::NextRequest : Wait::Head;
    case Mode::Http2:
      if (connections_.stopping() && !c.dismissed) return Wait::Farewell;
      return c.inHead ? Wait::Head : c.openRequests > 0 ? Wait::Nothing : Wait::NextRequest;
    case Mode::WebSocket:
      return c.wait == Wait::Pong && !c.received ? Wait::Pong : Wait::Frame;
    case Mode::WebSocketClosing:
      return Wait::CloseFrame;
    default:
      return Wait::Nothing;
  }
}

inline uint64_t Timers::patience(const Connection& c) const {
  switch (c.wait) {
    case Wait::Head:
      return connections_.stopping() && !c.announced() ? kStoppingMs : timeouts_.head;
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
    case Wait::Farewell:
      return kStoppingMs;
    case Wait::CloseFrame:
    case Wait::Linger:
      if (connections_.stopping()) return kStoppingMs;
      return c.mode == Mode::Raw ? timeouts_.keepAlive : kClosingQuietMs;
    default:
      return 0;
  }
}

// Whether this turn starts the connection's wait anew.
inline bool Timers::progressed(Connection& c) {
  switch (c.wait) {
    case Wait::Body:
    case Wait::Frame:
      return c.received;
    case Wait::Send:
    case Wait::Heartbeat:
      return c.sent;
    case Wait::CloseFrame:
    case Wait::Linger:
      if (c.mode == Mode::Http2) return false;
      return c.received && (c.mode == Mode::Raw || nowMs_ - notesOf(c).sinceMs < kClosingTotalMs);
    default:
      return false;
  }
}

void Timers::retime(Connection& c) {
  Wait wait = awaited(c);
  bool changed = wait != c.wait;
  if (changed || progressed(c)) {
    c.wait = wait;
    if (c.noted && (changed || wait == Wait::Send)) forget(c);
    if (uint64_t ms = patience(c)) grant(c, ms);
  }
  if (c.prompted || c.bodyWanted || c.bodyTimed) retimeRarely(c);
  c.received = c.sent = false;
}

void Timers::retimeRarely(Connection& c) {
  uint32_t slot = slotOf(c.id);
  // A busy thread may be late with a ping or a flight of the handshake. Both are few, so this cannot go on for long.
  if (c.prompted && c.sent) {
    c.prompted = false;
    uint64_t whole = patience(c), least = std::max(whole / 2, std::min(whole, kStoppingMs));
    if (whole && wheel_.deadlineMs(slot) < nowMs_ + least) grant(c, least);
  }
  bool timed = c.wait == Wait::Heartbeat && awaitsBody(c) && timeouts_.body;
  if (timed && (!c.bodyTimed || c.received)) bodyWheel_.set(slot, nowMs_ + timeouts_.body);
  c.bodyTimed = timed;
}

inline void Timers::grant(Connection& c, uint64_t ms) {
  if (c.noted) notesOf(c).arrived.reset();
  wheel_.set(slotOf(c.id), nowMs_ + ms);
}

Timers::Notes& Timers::notesOf(Connection& c) {
  Notes& notes = notes_[slotOf(c.id)];
  if (!c.noted) notes = {std::nullopt, -1, nowMs_, nowMs_};
  c.noted = true;
  return notes;
}

void Timers::forget(Connection& c) {
  notes_.erase(slotOf(c.id));
  c.noted = false;
}

void Timers::expire() {
  wheel_.expire(nowMs_, [this](uint32_t slot) {
    Connection& c = connections_.slots()[slot];
    if (patience(c)) expired(c);
    // A closed connection's notes go when its last deadline comes up.
    if (!patience(c)) forget(c);
  });
  bodyWheel_.expire(nowMs_, [this](uint32_t slot) {
    if (Connection& c = connections_.slots()[slot]; c.bodyTimed) bodyExpired(c, bodyWheel_);
  });
}

void Timers::expired(Connection& c) {
  if (c.wait == Wait::Body) return bodyExpired(c, wheel_);
  // This turn may have changed its state, or its input may wait behind a full batch. Look again at the next tick.
  if (awaited(c) != c.wait || c.sent || progressed(c) || hasUnreadArrivals(c)) {
    return wheel_.set(slotOf(c.id), nowMs_ + 1);
  }
  connections_.touch(c);
  judge(c);
}

void Timers::bodyExpired(Connection& c, TimerWheel& wheel) {
  if (!awaitsBody(c) || c.queue || c.received || c.stash || isReadable(c.fd.get())) {
    return wheel.set(slotOf(c.id), nowMs_ + 1);
  }
  connections_.touch(c);
  reader_.http1().refuse(c, {408, "The request's body did not arrive in time"});
}

// Only what had come when the deadline was noticed is waited for, so a client gains nothing by trickling.
bool Timers::hasUnreadArrivals(Connection& c) {
  if (c.wait == Wait::Send || c.wait == Wait::Heartbeat || c.wait == Wait::Frame) return false;
  // A pong may lie in input that we have paused. No close waits for an owner who does not read.
  if (!reader_.takesInput(c)) return c.wait == Wait::Pong && (c.stash || unreadBytes(c.fd.get()) > 0);
  if (c.stash) return true;
  if (c.peer == Peer::Ended || !isReadable(c.fd.get())) return false;
  uint32_t unread = unreadBytes(c.fd.get());
  // A FIN or a reset.
  if (unread == 0) return true;
  std::optional<uint32_t>& arrived = notesOf(c).arrived;
  if (!arrived) arrived = c.bytesRead + unread;
  return static_cast<int32_t>(*arrived - c.bytesRead) > 0;
}

void Timers::judge(Connection& c) {
  const int fd = c.fd.get();
  switch (c.wait) {
    case Wait::Head:
      if (c.mode == Mode::Http2) {
        c.input = Input::Discard;
        return;
      }
      if ((c.tls && (!c.tls->established() || c.tls->choseHttp2())) || (connections_.stopping() && !c.parser)) break;
      return reader_.http1().refuse(c, {408, "The request's head did not arrive in time"});
    case Wait::NextRequest:
    case Wait::Farewell:
      c.dismissed = true;
      // HTTP/2 says GOAWAY first.
      if (c.mode != Mode::Http2) c.end();
      return;
    case Wait::Send:
      // A socket with room waits for us.
      if (stalled(c, unacknowledgedBytes(fd)) && !isWritable(fd)) return connections_.cut(c);
      return grant(c, patience(c));
    case Wait::Frame:
      c.wait = Wait::Pong;
      c.prompted = true;
      if (int ahead = unacknowledgedBytes(fd); ahead > 0) notesOf(c).unacknowledged = ahead;
      [[fallthrough]];
    case Wait::Heartbeat:
      inbox_.add(Event::Quiet, c.id);
      return grant(c, patience(c));
    case Wait::Pong: {
      // The ping is behind bytes that the peer is still taking.
      int left = unacknowledgedBytes(fd);
      if (c.noted && left < std::exchange(notesOf(c).unacknowledged, left)) return grant(c, patience(c));
      break;
    }
    default:
      if (awaitDelivery(c)) return;
  }
  connections_.close(c, CloseCause::Server);
}

// Whether the peer has taken nothing for the send timeout.
bool Timers::stalled(Connection& c, int unacknowledged) {
  Notes& notes = notesOf(c);
  if (std::exchange(notes.unacknowledged, unacknowledged) != unacknowledged) notes.movedMs = nowMs_;
  return timeouts_.send && nowMs_ - notes.movedMs >= timeouts_.send;
}

// After a close, anything that the peer sends draws a reset, which drops what the kernel still holds for it. So the
// send timeout rules until the peer has all, and only then does its time to close begin.
bool Timers::awaitDelivery(Connection& c) {
  int left = unacknowledgedBytes(c.fd.get());
  if (left <= 0 && !(c.noted && notesOf(c).unacknowledged > 0)) return false;
  if (stalled(c, left)) return false;
  notesOf(c).sinceMs = nowMs_;
  grant(c, patience(c));
  return true;
}

}  // namespace picoveb
