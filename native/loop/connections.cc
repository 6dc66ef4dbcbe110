#include "connections.h"

#include <algorithm>

namespace picoveb {

Connections::Connections(Poller& poller, Inbox& inbox, const Limits& limits, double* unsent)
    : poller_(poller), inbox_(inbox), limit_(limits.connections), bufferLimit_(limits.buffered), unsent_(unsent) {
  // Only the pages in use become resident.
  slots_.reserve(limit_ + Size::SpareSlots);
}

Connection* Connections::open(Descriptor fd, const Address& peer) {
  bool spare = atLimit();
  if (spare && spare_ == Size::SpareSlots) return nullptr;
  if (freeSlots_.empty()) {
    freeSlots_.push_back(made_);
    slots_.emplace_back().id = made_++;
  }
  Connection& c = slots_[freeSlots_.back()];
  freeSlots_.pop_back();
  open_++;
  spare_ += spare;
  c.fd = std::move(fd);
  c.spare = spare;
  c.pipe = peer.local() ? Pipe::Unix : Pipe::Tcp;
  addresses_.put(slotOf(c.id), peer);
  touch(c);
  return &c;
}

void Connections::introduce(Connection& c) {
  c.told = Told::Open;
  Record& record = inbox_.add(Event::Open, c.id, 0, c.mode == Mode::Http2 ? EventFlag::Http2 : 0);
  inbox_.copy(record, addresses_.textOf(addresses_.take(slotOf(c.id))));
  if (!c.tls) return;
  std::string certificate = c.tls->clientCertificate();
  if (!certificate.empty()) inbox_.copy(inbox_.add(Event::Certificate, c.id), certificate);
}

void Connections::refuse(Connection& c, Refusal refusal) {
  announce(c);
  inbox_.copy(inbox_.add(Event::Refusal, c.id, 0, refusal.code), refusal.cause);
  c.input = Input::Discard;
  c.dismissed = true;
}

void Connections::stopCounting(Connection& c) {
  // Half of the spare slots stay for telling newcomers that the server is full.
  if (c.spare || spare_ >= Size::SpareSlots / 2) return;
  c.spare = true;
  spare_++;
}

void Connections::changeInterest(Connection& c, uint8_t interest) {
  bool changed = poller_.change(c.fd.get(), c.id, c.interest, interest);
  c.interest = interest;
  if (!changed) cut(c);
}

uint64_t Connections::unsent() const {
  uint64_t total = 0;
  for (const Connection& c : slots_) {
    if (c.fd) total += static_cast<uint64_t>(unsent_[slotOf(c.id)]);
  }
  return total;
}

// Those that hold the most go first. Freeing an eighth keeps scans rare.
void Connections::shed() {
  std::vector<std::pair<uint64_t, Connection*>> holders;
  for (Connection& c : slots_) {
    uint64_t weight = std::max<uint64_t>(c.heldBytes, c.queue ? c.queue->unsentInMemory() : 0);
    if (weight) holders.emplace_back(weight, &c);
  }
  std::sort(holders.begin(), holders.end(), [](const auto& a, const auto& b) { return a.first > b.first; });
  for (const auto& holder : holders) {
    if (held_ <= bufferLimit_ / 8 * 7) break;
    cut(*holder.second);
  }
}

void Connections::cut(Connection& c) {
  if (!c.fd) return;
  resetOnClose(c.fd.get());
  // The reset drops what the kernel still holds.
  c.awaitsDrain = false;
  close(c, CloseCause::Server);
}

void Connections::close(Connection& c, CloseCause cause) {
  if (!c.fd) return;
  if (c.mode == Mode::Http2) onCarrierClose_(c, cause);
  if (c.announced()) {
    // The last bytes may have left in this very turn.
    bool allSent = !c.hasOutput() && c.pipe != Pipe::Deaf && cause != CloseCause::File;
    if (c.awaitsDrain && allSent) inbox_.add(Event::Drain, c.id);
    if (c.dismissed && c.phase == Phase::Lingering) cause = CloseCause::Server;
    inbox_.add(Event::Closed, c.id, 0, static_cast<uint32_t>(cause));
    served_++;
  } else {
    addresses_.take(slotOf(c.id));
  }
  if (c.interest) poller_.remove(c.fd.get(), c.interest);
  uint32_t slot = slotOf(c.id), id = nextId(c.id);
  held_ -= c.heldBytes;
  spare_ -= c.spare;
  unsent_[slot] = 0;
  c = Connection();
  c.id = id;
  freeSlots_.push_back(slot);
  if (--open_ == 0 && stopping_) inbox_.add(Event::Stopped, 0);
}

void Connections::stop() {
  stopping_ = true;
  if (open_ == 0) inbox_.add(Event::Stopped, 0);
}

}  // namespace picoveb
