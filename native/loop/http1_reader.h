// From a connection's HTTP/1 bytes to records in the inbox.
#pragma once

#include <memory>

#include "../http1/request_parser.h"
#include "connections.h"

namespace picoveb {

class Http1Reader {
 public:
  // A connection's share of a turn. It also bounds the requests that wait in JavaScript.
  static constexpr uint8_t kOpenRequestLimit = 128;

  Http1Reader(Connections& connections, Inbox& inbox, const Llhttp& llhttp, const Limits& limits)
      : connections_(connections), inbox_(inbox), config_(llhttp, limits.head, limits.headerCount) {}

  // Returns how many bytes it took.
  size_t read(Connection& c, char* data, size_t size);
  void refuse(Connection& c, Refusal refusal);
  uint64_t requests() const { return requests_; }

  // The oldest open request is answered.
  static void finish(Connection& c) {
    c.beats = false;
    if (c.openRequests == 0 || --c.openRequests > 0 || !c.holdsInput()) return;
    c.input = c.input == Input::Hold ? Input::Parse : Input::Discard;
  }
  // The oldest open request has made the connection something else.
  static void handOver(Connection& c);

 private:
  size_t dispatch(Connection& c, char* rest, char* end);

  Connections& connections_;
  Inbox& inbox_;
  ParserConfig config_;
  std::unique_ptr<RequestParser> spareParser_;
  uint64_t requests_ = 0;
};

}  // namespace picoveb
