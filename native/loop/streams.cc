#include "streams.h"

#include <algorithm>

namespace picoveb {
namespace {

// One stream counts for no more than this share of the limit, so that it cannot hold up the others.
constexpr uint64_t kLargestShare = 4;
// Handlers that were already running can take a connection past its limit, up to so many times.
constexpr uint64_t kOverdraft = 4;

}  // namespace

Streams::Streams(Connections& connections, Inbox& inbox, const LoopOptions& options)
    : connections_(connections),
      inbox_(inbox),
      limit_(options.limits.streams),
      backlogLimit_(options.limits.connectionBacklog),
      unsent_(options.memory.streamsUnsent) {
  if (!options.http2) return;
  config_.emplace(options.limits.head, limit_, [this](Stream& s) { close(s); });
  // Only the pages in use become resident.
  slots_.reserve(Size::StreamSlots);
  connections.onCarrierClose([this](Connection& c, CloseCause cause) {
    if (Carrier* carrier = carrierOf(c)) drop(*carrier, cause);
  });
}

void Streams::carry(Connection& c) {
  uint32_t slot = slotOf(c.id);
  if (slot >= carriers_.size()) carriers_.resize(slot + 1);
  carriers_[slot] = std::make_unique<Carrier>(c, *config_);
  carrying_++;
  c.mode = Mode::Http2;
  // What the kernel holds cannot be overtaken by a more urgent stream.
  keepLittleUnsent(c.fd.get());
  // A stream may be silent for good, and then nothing else would notice a peer that has vanished.
  probeWhenIdle(c.fd.get());
}

void Streams::drop(Carrier& carrier, CloseCause cause) {
  while (!carrier.streams.empty()) {
    Stream& s = *carrier.streams.back();
    if (s.closing == Closing::No) s.cause = cause;
    close(s);
  }
  carriers_[slotOf(carrier.connection.id)].reset();
  carrying_--;
}

Stream* Streams::open(Carrier& carrier, int32_t number) {
  if (carrier.streams.size() >= limit_) return nullptr;
  if (freeSlots_.empty()) {
    if (made_ == Size::StreamSlots) return nullptr;
    freeSlots_.push_back(made_);
    slots_.emplace_back().id = Size::StreamBit | made_++;
  }
  Stream& s = slots_[freeSlots_.back()];
  freeSlots_.pop_back();
  s.carrier = &carrier;
  s.number = number;
  s.position = carrier.streams.size();
  carrier.streams.push_back(&s);
  carrier.connection.openRequests = 1;
  return &s;
}

void Streams::close(Stream& s) {
  Carrier& carrier = *s.carrier;
  uint32_t id = s.id;
  // JavaScript may still name a stream that it has heard of, so only such a one uses up a generation.
  if (s.announced()) {
    inbox_.add(Event::Closed, id, 0, static_cast<uint32_t>(s.endSent ? CloseCause::Done : s.cause));
    if (s.endSent && s.requestEnded && !s.watched && !s.awaitsDrain) inbox_.letLastWait();
    id = nextId(id) | Size::StreamBit;
  }
  carrier.streams.back()->position = s.position;
  carrier.streams[s.position] = carrier.streams.back();
  carrier.streams.pop_back();
  carrier.connection.openRequests = !carrier.streams.empty();
  carrier.backlog -= s.backlog;
  carrier.heldBytes -= s.heldBytes;
  s = Stream();
  s.id = id;
  freeSlots_.push_back(slotOf(id));
}

void Streams::end(Stream& s, Closing when, Http2Error error, CloseCause cause) {
  if (s.closing >= when) return;
  if (s.closing == Closing::No) {
    s.error = error;
    s.cause = cause;
  }
  s.closing = when;
  touch(s);
}

bool Streams::account(Stream& s) {
  Carrier& carrier = *s.carrier;
  uint64_t backlog = s.queue ? std::min(s.queue->unsentInMemory(), backlogLimit_ / kLargestShare) : 0;
  uint64_t held = s.queue ? s.queue->heldBytes() : 0;
  bool grew = held > s.heldBytes;
  carrier.backlog += backlog - std::exchange(s.backlog, backlog);
  carrier.heldBytes += held - std::exchange(s.heldBytes, held);
  unsent_[slotOf(s.id)] = s.unsent();
  return !grew || carrier.backlog <= backlogLimit_ * kOverdraft;
}

uint64_t Streams::uncounted() const {
  uint64_t total = 0;
  for (const Stream& s : slots_) total += s.unsent() - std::min(s.unsent(), s.backlog);
  return total;
}

}  // namespace picoveb
