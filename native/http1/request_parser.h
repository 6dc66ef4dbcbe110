// Turns a connection's bytes into heads and pieces of body. It knows no socket.
#pragma once

#include <string>

#include "llhttp.h"
#include "request_head.h"

namespace picoveb {

struct ParserConfig {
  ParserConfig(const Llhttp& api, uint32_t headLimit, uint32_t headerCountLimit);
  Llhttp api;
  LlhttpSettings settings;
  uint32_t headLimit, headerCountLimit;
};

class RequestParser {
 public:
  enum class Found { Nothing, Head, Body, Refusal };
  struct Step {
    Found found;
    size_t used;
    size_t bodySize;  // Body: the bytes are moved to the start of the input, without their chunk framing.
  };

  explicit RequestParser(const ParserConfig& config);

  // Reads at most one head, or one body as far as it has come. After a refusal the parser is of no further use.
  Step next(char* data, size_t size);

  // Its data lies in the input or, for a head that came in pieces, in the parser until releaseHead().
  const RequestHead& head() const { return head_; }
  bool headCameInPieces() const { return !pieces_.empty(); }
  std::string_view pieces() const { return pieces_; }
  void releaseHead() { std::string().swap(pieces_); }
  Refusal refusal() const { return head_.refusal; }

  bool inBody() const { return inBody_; }
  bool betweenRequests() const { return !inBody_ && pieces_.empty(); }
  size_t heldBytes() const { return pieces_.empty() ? 0 : pieces_.capacity(); }

 private:
  friend struct ParserConfig;
  static int onHeadersComplete(LlhttpState* state);
  static int onBody(LlhttpState* state, const char* data, size_t size);
  static int onMessageComplete(LlhttpState* state);

  Step readHead(char* data, size_t size);
  size_t collectHead(const char* data, size_t size);
  Step readBody(char* data, size_t size);
  Step refuse(Refusal refusal);
  Step refuseSyntax();

  LlhttpState state_;  // First, so that a callback finds its parser.
  const ParserConfig* config_;
  RequestHead head_;
  std::string pieces_;
  uint32_t lines_ = 0;
  char* bodyEnd_ = nullptr;
  int64_t framingAllowance_ = 0;
  bool headersComplete_ = false, inBody_ = false;
};

}  // namespace picoveb
