// From a connection's HTTP/2 bytes to records in the inbox. Requests are dispatched at the end of a read, so one that
// is reset or found malformed in the same read costs JavaScript nothing, and a small body travels with its head.
#pragma once

#include <string>
#include <vector>

#include "../http1/request_parser.h"
#include "streams.h"

namespace picoveb {

class Http2Reader final : Http2Session::Receiver {
 public:
  Http2Reader(Connections& connections, Streams& streams, Inbox& inbox, const Llhttp& llhttp, const Limits& limits)
      : connections_(connections), streams_(streams), inbox_(inbox), config_(llhttp, limits.head, limits.headerCount) {}

  // Looks at the first bytes of a connection, and makes it one of HTTP/2 if that is what they are.
  void detect(Connection& c, std::string_view bytes);
  // Returns how many bytes it took.
  size_t read(Connection& c, const char* data, size_t size);
  uint64_t requests() const { return requests_; }

 private:
  struct Arrival {
    Stream* stream;
    int32_t number;  // The slot may be another stream's by the end of the read.
    size_t start;    // in heads_
    RequestHead head;
    std::string_view body;
  };

  Stream* onHead(int32_t number, RequestFields& fields, bool last) override;
  void onBody(Stream& s, std::string_view bytes) override;
  void onBodyEnd(Stream& s) override;
  void onBadTrailers(Stream& s) override;

  RequestHead parse(RequestFields& fields, bool last);
  void reject(Stream& s, const char* cause);
  bool hasRoom() const;
  void dispatchAll();
  void dispatch(const Arrival& arrival, uint32_t batchEnd);

  Connections& connections_;
  Streams& streams_;
  Inbox& inbox_;
  ParserConfig config_;
  Carrier* carrier_ = nullptr;  // the one that is being read
  std::vector<Arrival> arrivals_;
  std::string heads_;
  size_t bodyBytes_ = 0;  // of the arrivals
  uint64_t requests_ = 0;
};

}  // namespace picoveb
