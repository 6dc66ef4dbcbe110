// Puts HTTP/1.1's framing around the bytes of a command. It is all inline, since every response comes through here.
#pragma once

#include <algorithm>

#include "../http1/chunk.h"
#include "../http1/response_head.h"
#include "output.h"

namespace picoveb {

class Http1Writer {
 public:
  Http1Writer(Output& output, const std::vector<std::string>& reasons, const std::vector<std::string>& types)
      : output_(output), head_(reasons, types) {}

  void setDate(time_t now) { head_.setDate(now); }

  // `detail` and `flags` are those of Command::Respond.
  void respond(Connection& c, uint32_t detail, uint32_t flags, std::string_view headers, std::string_view body) {
    char* end = head_.write(output_.room(), detail & 1023, detail >> 10, flags, body.size());
    if (headers.size() + body.size() > kInlineLimit) {
      commit(c, end);
      for (std::string_view part : {headers, kLineEnd, body}) output_.write(c, part);
      return;
    }
    end = std::copy(headers.begin(), headers.end(), end);
    end = std::copy(kLineEnd.begin(), kLineEnd.end(), end);
    commit(c, std::copy(body.begin(), body.end(), end));
  }

  // `bytes` must not be empty, which would end the body.
  void chunk(Connection& c, std::string_view bytes) {
    if (bytes.size() <= kInlineLimit) return commit(c, writeChunk(output_.room(), bytes));
    commit(c, writeChunkSize(output_.room(), bytes.size()));
    for (std::string_view part : {bytes, kLineEnd}) output_.write(c, part);
  }

 private:
  // Up to here the bytes are copied into one piece with their framing, so that pipelined responses join up.
  static constexpr size_t kInlineLimit = 8 * 1024;
  static_assert(ResponseHead::kRoom + kInlineLimit + kChunkFraming <= Output::kCommandRoom);

  void commit(Connection& c, const char* end) {
    std::string_view written(output_.room(), end - output_.room());
    output_.commit(written.size());
    output_.write(c, written);
  }

  Output& output_;
  ResponseHead head_;
};

}  // namespace picoveb
