// One server's sockets. A turn is gather(), one call into JavaScript, and drain(). Nothing here calls JavaScript, so a
// Connection reference stays valid throughout; close() only empties its slot, which `fd` then shows.
#pragma once

#include <memory>
#include <vector>

#include "../http1/response_head.h"
#include "../io/batch_io.h"
#include "../io/poller.h"
#include "../io/timer_wheel.h"
#include "channels.h"
#include "connection.h"
#include "inbox.h"
#include "output.h"

namespace picoveb {

struct Limits {
  uint32_t head, headerCount, connections;
  uint64_t message, backlog, buffered;
};

// In milliseconds; 0 switches one off.
struct Timeouts {
  uint64_t head, body, send, keepAlive, ping, heartbeat;
};

// Owned by JavaScript.
struct SharedMemory {
  char* received;
  size_t receivedSize;
  Record* records;
  size_t recordCapacity;
  const uint32_t* commands;
  const char* bytes;
  double* counters;
  double* unsent;  // by slot
};

struct LoopOptions {
  Limits limits;
  Timeouts timeouts;
  SharedMemory memory;
  std::vector<std::string> reasons, commonTypes;
  bool useRing;
};

struct LoopStats {
  uint64_t connections, requests, unsent, held;
  const char* io;
};

class Loop {
 public:
  Loop(Descriptor listener, const Llhttp& llhttp, const LoopOptions& options);

  int start();  // 0, or a negative errno
  int descriptor() const { return poller_.descriptor(); }
  void useTls(std::shared_ptr<TlsContext> context) { tls_ = std::move(context); }

  // Accepts, reads, parses and looks at the timers. Returns how many records it put in the shared inbox.
  size_t gather();
  // Carries out the outbox, and sends. JavaScript calls this too, when the outbox is full.
  void drain();

  // There is work that no socket will announce.
  bool busy() const { return inbox_.count() > 0 || !revisit_.empty(); }
  // How often gather() must run for the timers' sake, or 0.
  uint32_t tickMs() const { return open_ > 0 || acceptAgainAt_ ? wheel_.tickMs() : 0; }

  // Stops accepting and closes idle connections. Event::Stopped follows the last close.
  void stop();
  void closeAll();
  LoopStats stats() const;

 private:
  // A connection's share of a turn. It also bounds the requests that wait in JavaScript.
  static constexpr uint16_t kOpenRequestLimit = 128;
  static constexpr size_t kLargestRead = 256 * 1024;
  static constexpr uint32_t kListenerToken = UINT32_MAX;

  Connection* find(uint32_t id) {
    uint32_t slot = slotOf(id);
    return slot < slots_.size() && slots_[slot].id == id && slots_[slot].fd ? &slots_[slot] : nullptr;
  }
  // Has the next send() look at the connection.
  void touch(Connection& c) {
    if (!c.touched) touched_.push_back(c.id);
    c.touched = true;
  }

  // loop.cc: a connection's life
  void accept(size_t limit);
  void admit(Descriptor fd, const Address& peer);
  void settle(Connection& c);
  void beginLinger(Connection& c);
  void watch(Connection& c);
  void close(Connection& c, CloseCause cause = CloseCause::Peer);
  // A reset tells the client that what it got is not all.
  void cut(Connection& c);
  void shed();

  // loop_input.cc
  void notice(Connection& c, uint8_t ready);
  void readAll();
  void readStash(Connection& c, char* room, size_t size);
  void received(Connection& c, const Transfer& read);
  bool takesInput(const Connection& c) const;
  size_t parse(Connection& c, char* data, size_t size);
  size_t parseRequests(Connection& c, char* data, size_t size);
  size_t dispatch(Connection& c, char* rest, char* end);
  size_t parseFrames(Connection& c, char* data, size_t size);
  void announce(Connection& c);
  void refuse(Connection& c, Refusal refusal);

  // loop_output.cc
  void execute(Connection& c, const uint32_t* command, const char* bytes);
  void respond(Connection& c, const uint32_t* command, const char* bytes);
  void write(Connection& c, std::string_view bytes, uint32_t flags, int32_t shared = kNoPiece);
  void writeAsChunk(Connection& c, std::string_view bytes, uint32_t flags);
  void publish(uint32_t channel, std::string_view bytes, uint32_t flags);
  void become(Connection& c, Mode mode);
  void send();
  void sendNow(Connection& c);
  void pump(Connection& c);

  // loop_timers.cc
  Wait awaited(const Connection& c) const;
  uint64_t patience(const Connection& c) const;
  void retime(Connection& c);
  void expired(Connection& c);
  static uint64_t clockMs();
  static uint32_t tickFor(const Timeouts& timeouts);

  Limits limits_;
  Timeouts timeouts_;
  SharedMemory memory_;
  size_t held_ = 0;  // Before everything that holds SharedBytes, which count themselves out of it.
  uint64_t nowMs_;
  Descriptor listener_;
  Poller poller_;
  std::unique_ptr<BatchIo> io_;
  std::shared_ptr<TlsContext> tls_;
  ParserConfig parserConfig_;
  std::unique_ptr<RequestParser> spareParser_;
  std::unique_ptr<char[]> plainText_{new char[kLargestRead + TlsSession::kCarryOver]};
  Inbox inbox_;
  Output output_;
  ResponseHead responseHead_;
  TimerWheel wheel_;
  Channels channels_;

  std::vector<Connection> slots_;
  std::vector<uint32_t> freeSlots_;
  std::vector<uint32_t> touched_, revisit_;  // ids
  std::vector<Transfer> reads_;
  size_t open_ = 0;
  uint64_t requests_ = 0;
  uint64_t acceptAgainAt_ = 0;
  bool stopping_ = false;
};

}  // namespace picoveb
