#include "stream_timers.h"

#include <algorithm>

namespace picoveb {
namespace {

// How long a stream may stall while it or its connection is past its backlog limit.
constexpr uint64_t kCrowdedMs = 2000;
constexpr uint64_t kLingerMs = 250;

// What the client sent may still wait to be read.
bool behindInput(const Connection& c) { return c.stash || c.readOff; }

}  // namespace

void StreamTimers::retime(uint64_t nowMs) {
  for (uint32_t id : streams_.touched()) {
    if (Stream* s = streams_.find(id)) retime(*s, nowMs);
  }
  streams_.touched().clear();
}

void StreamTimers::retime(Stream& s, uint64_t nowMs) {
  const uint32_t slot = slotOf(s.id);
  if (s.sent) s.carrier->movedMs = nowMs;
  Wait wait = s.hasOutput()                                   ? Wait::Send
              : s.beats && !s.finished && timeouts_.heartbeat ? Wait::Heartbeat
                                                              : Wait::Nothing;
  if (wait != Wait::Nothing && (wait != s.wait || s.sent)) {
    s.movedMs = nowMs;
    s.sendOverdue = false;
    outputWheel_.set(slot, nowMs + (wait == Wait::Send ? sendPatience(true) : timeouts_.heartbeat));
  }
  s.wait = wait;

  if (s.lingers && !s.lingerTimed) bodyWheel_.set(slot, nowMs + kLingerMs);
  s.lingerTimed = s.lingers;
  bool timed = !s.lingers && s.bodyWanted && !s.requestEnded && !s.paused && timeouts_.body;
  if (timed && (!s.bodyTimed || s.received)) {
    s.bodyOverdue = false;
    bodyWheel_.set(slot, nowMs + timeouts_.body);
  }
  s.bodyTimed = timed;
  s.touched = s.sent = s.received = false;
}

uint64_t StreamTimers::sendPatience(bool crowded) const {
  uint64_t usual = timeouts_.send ? timeouts_.send : UINT64_MAX;
  return crowded ? std::min(usual, kCrowdedMs) : usual;
}

void StreamTimers::expire(uint64_t nowMs) {
  outputWheel_.expire(nowMs, [&](uint32_t slot) {
    Stream& s = streams_.slots()[slot];
    if (s.wait == Wait::Send) return sendExpired(s, nowMs);
    if (s.wait != Wait::Heartbeat) return;
    inbox_.add(Event::Quiet, s.id);
    outputWheel_.set(slot, nowMs + timeouts_.heartbeat);
  });
  bodyWheel_.expire(nowMs, [&](uint32_t slot) {
    Stream& s = streams_.slots()[slot];
    if (s.bodyTimed) return bodyExpired(s, nowMs);
    if (!s.lingers) return;
    s.lingered = true;
    streams_.touch(s);
  });
}

// This and the next judge only at a second look, a tick later. By then a busy thread has read what had arrived.
void StreamTimers::sendExpired(Stream& s, uint64_t nowMs) {
  Carrier& carrier = *s.carrier;
  uint64_t waited = static_cast<uint32_t>(nowMs - s.movedMs);
  // With its own window open, it waits for other streams, or for a socket that the connection's timer judges.
  if (!s.behind && carrier.session.hasWindow(s.number)) {
    waited = carrier.connection.queue ? 0 : std::min(waited, nowMs - carrier.movedMs);
  }
  const uint64_t patience = sendPatience(s.behind || streams_.crowded(carrier));
  if (waited >= patience && s.sendOverdue) return streams_.end(s, Closing::Now, Http2Error::EnhanceYourCalm);
  s.sendOverdue = waited >= patience;
  outputWheel_.set(slotOf(s.id), nowMs + (s.sendOverdue ? 1 : std::min(patience - waited, kCrowdedMs)));
}

void StreamTimers::bodyExpired(Stream& s, uint64_t nowMs) {
  if (s.requestEnded) return;
  if (s.received || !s.bodyOverdue || behindInput(s.carrier->connection)) {
    s.bodyOverdue = true;
    return bodyWheel_.set(slotOf(s.id), nowMs + 1);
  }
  s.bodyWanted = s.bodyTimed = false;
  inbox_.copy(inbox_.add(Event::Refusal, s.id, 0, 408), "The request's body did not arrive in time");
}

}  // namespace picoveb
