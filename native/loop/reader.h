// From ready sockets, through TLS, to the reader of each connection's protocol. What that cannot take yet is stashed.
#pragma once

#include <memory>
#include <vector>

#include "../io/batch_io.h"
#include "connections.h"
#include "http1_reader.h"
#include "http2_reader.h"
#include "output.h"
#include "websocket_reader.h"

namespace picoveb {

class Reader {
 public:
  Reader(Connections& connections, Streams& streams, Inbox& inbox, BatchIo& io, Output& output, const Llhttp& llhttp,
         const Limits& limits);

  Http1Reader& http1() { return http1_; }
  uint64_t requests() const { return http1_.requests() + http2_.requests(); }
  void become(Connection& c, Mode mode);

  bool takesInput(const Connection& c) const {
    // What a deaf connection has left is bounded, and its close waits for it.
    if ((c.paused && c.pipe != Pipe::Deaf) || c.holdsInput()) return false;
    if (c.inBody() || c.mode == Mode::Stream) return true;
    if (c.mode == Mode::Http2) return !c.queue || (c.phase == Phase::Open && c.queue->unsent() < kDuplexSlack);
    if (c.mode != Mode::Http) return !c.queue || c.queue->unsent() < duplexSlack_;
    return !c.queue && (c.openRequests < Http1Reader::kOpenRequestLimit || c.input == Input::Discard);
  }

  // Plans a read, or notes why there is none.
  void notice(Connection& c, uint8_t ready) {
    if (c.peer == Peer::Ended || !takesInput(c)) return noticeUnwanted(c, ready);
    // The stash goes first. kqueue reports a broken socket on both of its filters, and one read is enough.
    if (!c.stash && (ready & Ready::Read || !(ready & Ready::Write))) plan(c, kLargestRead);
  }
  void readAll();

  // Goes on with input that had to wait, if it now can.
  void resume(Connection& c) {
    if (!(c.stash || c.readOff) || !takesInput(c)) return;
    c.readOff = false;
    if (c.stash && !c.revisit) revisit_.push_back(c.id);
    c.revisit = c.stash != nullptr;
  }
  bool busy() const { return !revisit_.empty(); }

 private:
  static constexpr uint32_t kLargestRead = 256 * 1024;
  // A socket that speaks both ways is read while a little of its output waits, or a busy sender would never listen.
  static constexpr uint64_t kDuplexSlack = 1024 * 1024;

  void plan(const Connection& c, uint32_t most) { reads_.push_back({c.fd.get(), c.id, nullptr, most, 0}); }
  void noticeUnwanted(Connection& c, uint8_t ready);
  void readStash(Connection& c, char* room, size_t size);
  void received(Connection& c, const Transfer& read);
  std::string_view decrypt(Connection& c, const Transfer& read);
  size_t parse(Connection& c, char* data, size_t size);

  Connections& connections_;
  Inbox& inbox_;
  BatchIo& io_;
  Output& output_;
  Http1Reader http1_;
  Http2Reader http2_;
  WebSocketReader webSocket_;
  const bool offersHttp2_;
  const size_t copiedBytes_;  // the most that one parse() copies into the inbox
  const uint64_t duplexSlack_;
  std::vector<Transfer> reads_;
  std::vector<uint32_t> revisit_;  // ids with a stash to read
  std::unique_ptr<char[]> plainText_{new char[kLargestRead + TlsSession::kCarryOver]};
};

}  // namespace picoveb
