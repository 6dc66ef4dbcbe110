#include "loop.h"

namespace picoveb {

Loop::Loop(std::vector<Descriptor> listeners, const Llhttp& llhttp, const LoopOptions& options)
    : counters_(options.memory.counters),
      io_(BatchIo::open(options.io)),
      inbox_(options.memory.received, options.memory.receivedSize, options.memory.records,
             options.memory.recordCapacity),
      connections_(poller_, inbox_, options.limits, options.memory.unsent),
      streams_(connections_, inbox_, options),
      sender_(connections_, *io_, options.limits.backlog),
      acceptor_(std::move(listeners), poller_, connections_, sender_),
      reader_(connections_, streams_, inbox_, *io_, sender_.output(), llhttp, options.limits),
      http2_(connections_, streams_, inbox_, sender_, options),
      outbox_(connections_, reader_, sender_, streams_, http2_, options),
      closer_(connections_, inbox_, reader_, sender_),
      timers_(connections_, inbox_, reader_, options.timeouts, options.limits.connections + Size::SpareSlots),
      streamTimers_(streams_, inbox_, options.timeouts, timers_.tickMs(), timers_.nowMs()) {}

int Loop::start() {
  if (poller_.descriptor() < 0) return -EMFILE;
  return acceptor_.start() ? 0 : -errno;
}

size_t Loop::gather(Wake wake) {
  if (http2_.busy()) http2_.resume();
  // Other callbacks may have written since the last turn, and their commands change what is read.
  drain();
  // Only a tick looks at the clock, which a lone request would otherwise pay for.
  if (wake == Wake::Tick) {
    timers_.readClock();
    acceptor_.tick(timers_.nowMs());
  }
  if (wake != Wake::Socket || !readExpected()) readReady();
  // After the reads, which end most of the waits that a busy thread has let run out.
  if (wake == Wake::Tick) {
    timers_.expire();
    streamTimers_.expire(timers_.nowMs());
  }
  return inbox_.publish();
}

// A connection that was alone in the last turns is likely the one again, and reading it saves asking the poller.
inline bool Loop::readExpected() {
  Connection* c = lone_.expects() ? connections_.find(lone_.id()) : nullptr;
  if (!c || c->interest != Connections::kUsualInterest) return false;
  notice(*c, Ready::Read);
  reader_.readAll();
  // A second readAll() would overwrite the bytes that this one's records point at.
  return c->received || inbox_.count() > 0;
}

inline void Loop::readReady() {
  Readiness events[Poller::kBatch];
  int count = poller_.poll(events);
  bool accepted = false;
  for (int i = 0; i < count; i++) {
    if (events[i].token == Acceptor::kToken) {
      if (std::exchange(accepted, true)) continue;
      // A request mostly comes with its connection. If it is answered and closed at once, the poller never hears of it.
      for (uint32_t id : acceptor_.accept(timers_.nowMs())) notice(*connections_.find(id), Ready::Read);
    } else if (Connection* c = connections_.find(events[i].token)) {
      notice(*c, events[i].ready);
    }
  }
  lone_.saw(count == 1 && events[0].ready == Ready::Read ? events[0].token : Acceptor::kToken);
  reader_.readAll();
}

inline void Loop::notice(Connection& c, uint8_t ready) {
  connections_.touch(c);
  if ((ready & Ready::Broken) && c.pipe == Pipe::Unix) c.pipe = Pipe::Severed;
  if (c.queue && ((ready & Ready::Write) || c.severed())) {
    c.queue->makeFront();
    sender_.pump(c);
  }
  if (c.fd && (ready & ~Ready::Write)) reader_.notice(c, ready);
}

void Loop::drain() {
  std::vector<uint32_t>& touched = connections_.touched();
  if (outbox_.empty() && touched.empty()) return;
  outbox_.begin();
  for (bool done = false; !done;) {
    done = outbox_.run();
    if (streams_.offered()) http2_.frame();
    sender_.flush();
    // After the sends, since a peer's time runs from when it could have their bytes.
    timers_.readClock();
    if (!streams_.touched().empty()) streamTimers_.retime(timers_.nowMs());
    for (uint32_t id : touched) {
      if (Connection* c = connections_.find(id)) settle(*c);
    }
    touched.clear();
    connections_.shedIfOverLimit();
  }
  counters_[Counter::Held] = connections_.held();
}

// Brings everything that follows from a connection's state up to date, once its output has been tried.
inline void Loop::settle(Connection& c) {
  c.touched = false;
  if (!closer_.advance(c)) return;
  // An idle connection holds no buffer.
  if (c.tls && !c.queue) std::string().swap(c.tls->output);
  c.mode == Mode::Http2 ? http2_.settle(c) : connections_.account(c);
  reader_.resume(c);
  timers_.retime(c);
  connections_.watch(c);
}

void Loop::stop() {
  if (connections_.stopping()) return;
  acceptor_.stop(timers_.nowMs());
  connections_.stop();
  for (Connection& c : connections_.slots()) {
    if (!c.fd) continue;
    Timers::hurry(c);
    connections_.touch(c);
  }
}

void Loop::closeAll() {
  drain();
  // After a GOAWAY, some clients take the connection's close for the end of their bodies.
  for (Stream& s : streams_.slots()) {
    if (s.carrier) streams_.end(s, Closing::Now, Http2Error::Internal);
  }
  drain();
  for (Connection& c : connections_.slots()) {
    bool told = c.phase == Phase::Lingering || (c.mode == Mode::Http2 && !c.queue);
    told ? connections_.close(c, CloseCause::Server) : connections_.cut(c);
  }
}

LoopStats Loop::stats() {
  return {connections_.count(), reader_.requests(), connections_.unsent() + streams_.uncounted(), connections_.held(),
          io_->name() ? io_->name() : Poller::kName};
}

}  // namespace picoveb
