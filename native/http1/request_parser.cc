#include "request_parser.h"

#include <algorithm>
#include <cstring>

#include "../protocol.h"

namespace picoveb {
namespace {

// Chunks of one byte cost five of framing. Extensions and trailers share what is left, and one head's worth.
constexpr int64_t kFramingPerBodyByte = 32;

RequestParser& parserOf(LlhttpState* state) { return *reinterpret_cast<RequestParser*>(state); }

}  // namespace

ParserConfig::ParserConfig(const Llhttp& api, uint32_t headLimit, uint32_t headerCountLimit)
    : api(api),
      settings(api.settings(RequestParser::onHeadersComplete, RequestParser::onBody, RequestParser::onMessageComplete)),
      headLimit(headLimit),
      headerCountLimit(headerCountLimit) {}

RequestParser::RequestParser(const ParserConfig& config) : config_(&config) {
  config.api.init(&state_, Llhttp::kRequest, &config.settings);
}

int RequestParser::onHeadersComplete(LlhttpState* state) {
  RequestParser& self = parserOf(state);
  const Llhttp& api = self.config_->api;
  self.headersComplete_ = true;
  // llhttp forgets these when the message ends.
  self.head_.method = api.method(state);
  if (api.keepAlive(state)) self.head_.flags |= EventFlag::KeepAlive;
  if (api.upgrade(state)) self.head_.flags |= EventFlag::Upgrade;
  return Llhttp::kOk;
}

int RequestParser::onBody(LlhttpState* state, const char* data, size_t size) {
  RequestParser& self = parserOf(state);
  if (!self.inBody_) return -1;
  if (data != self.bodyEnd_) memmove(self.bodyEnd_, data, size);
  self.bodyEnd_ += size;
  return Llhttp::kOk;
}

int RequestParser::onMessageComplete(LlhttpState* state) {
  RequestParser& self = parserOf(state);
  // A pause is the only way to learn where a body ended.
  if (self.inBody_) return Llhttp::kPaused;
  self.head_.flags |= EventFlag::Last;
  return Llhttp::kOk;
}

RequestParser::Step RequestParser::next(char* data, size_t size) {
  if (inBody_) return readBody(data, size);
  // RFC 9112 §2.2: empty lines may come before a request.
  if (pieces_.empty() && (*data == '\r' || *data == '\n')) return {Found::Nothing, 1, 0};
  return readHead(data, size);
}

RequestParser::Step RequestParser::readHead(char* data, size_t size) {
  size_t used = std::min(size, config_->headLimit - pieces_.size());
  if (pieces_.empty()) {
    lines_ = 0;
    scanHead(data, used, head_);
    if (head_.usual && !head_.refusal && head_.headerCount <= config_->headerCountLimit) {
      head_.method = Llhttp::kGet;
      head_.flags |= EventFlag::KeepAlive | EventFlag::Last;
      return {Found::Head, head_.size, 0};
    }
  }
  used = head_.size ? head_.size : collectHead(data, used);

  // llhttp sees every piece, so that bad syntax is refused before the head is whole.
  headersComplete_ = false;
  int result = config_->api.execute(&state_, data, used);
  if (result != Llhttp::kOk && result != Llhttp::kPausedUpgrade) return refuseSyntax();
  if (headersComplete_ != (head_.size != 0)) return refuse({400, "The request's lines must end in CRLF"});

  uint32_t headerCount = head_.size ? head_.headerCount : std::max(lines_, 1u) - 1;
  if (headerCount > config_->headerCountLimit) return refuse({431, "The request has too many headers"});
  if (!head_.size) {
    if (pieces_.size() < config_->headLimit) return {Found::Nothing, used, 0};
    return refuse(lines_ ? Refusal{431, "The request's headers are too large"} : Refusal{414, "The URL is too long"});
  }
  if (head_.refusal) return refuse(head_.refusal);
  if (head_.method >= Llhttp::kMethods) return refuse({400, "The method is unknown"});

  // llhttp ends a CONNECT at its head whatever that declares, and an upgrade too if it does not know the coding.
  if (result == Llhttp::kPausedUpgrade && declaresBody(head_)) {
    if (head_.method != Llhttp::kConnect) return refuse({400, "The request's framing is ambiguous"});
    // What follows is a tunnel's or nobody's, and never a request (RFC 9112 §11.2).
    head_.flags &= ~EventFlag::KeepAlive;
  }

  inBody_ = !(head_.flags & EventFlag::Last);
  framingAllowance_ = config_->headLimit;
  // Other connections use this parser next, and llhttp would refuse them after an upgrade or a last request.
  if (!inBody_ && (result != Llhttp::kOk || !(head_.flags & EventFlag::KeepAlive))) config_->api.reset(&state_);
  return {Found::Head, used, 0};
}

// Looks only at the new bytes, so a head that trickles in costs no more than its length.
size_t RequestParser::collectHead(const char* data, size_t size) {
  size_t before = pieces_.size();
  pieces_.append(data, size);
  size_t blank = pieces_.find("\n\r\n", before < 2 ? 0 : before - 2);
  if (blank == std::string::npos) {
    lines_ += std::count(data, data + size, '\n');
    return size;
  }
  pieces_.resize(blank + 3);
  scanHead(pieces_.data(), pieces_.size(), head_);
  return pieces_.size() - before;
}

RequestParser::Step RequestParser::readBody(char* data, size_t size) {
  bodyEnd_ = data;
  int result = config_->api.execute(&state_, data, size);
  if (result != Llhttp::kOk && result != Llhttp::kPaused) return refuseSyntax();
  size_t used = result == Llhttp::kOk ? size : config_->api.errorPosition(&state_) - data;
  int64_t bodySize = bodyEnd_ - data;

  framingAllowance_ += bodySize * kFramingPerBodyByte - (static_cast<int64_t>(used) - bodySize);
  if (framingAllowance_ < 0) return refuse({431, "The chunk extensions or trailers are too large"});
  framingAllowance_ = std::min<int64_t>(framingAllowance_, config_->headLimit);

  if (result == Llhttp::kPaused) {
    inBody_ = false;
    config_->api.reset(&state_);
  }
  return {bodySize || !inBody_ ? Found::Body : Found::Nothing, used, static_cast<size_t>(bodySize)};
}

RequestParser::Step RequestParser::refuse(Refusal refusal) {
  head_.refusal = refusal;
  return {Found::Refusal, 0, 0};
}

RequestParser::Step RequestParser::refuseSyntax() {
  const char* reason = config_->api.errorReason(&state_);
  return refuse({400, reason ? reason : "The request is malformed"});
}

}  // namespace picoveb
