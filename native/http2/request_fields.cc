#include "request_fields.h"

#include <algorithm>
#include <charconv>
#include <utility>

#include "connection_fields.h"

namespace picoveb {
namespace {

constexpr Refusal kMalformed{400, "The request is malformed"};
constexpr size_t kKeptCapacity = 2048;

bool isLetter(char c) { return (c | 0x20) >= 'a' && (c | 0x20) <= 'z'; }
bool isDigit(char c) { return c >= '0' && c <= '9'; }

bool isScheme(std::string_view text) {
  auto allowed = [](char c) { return isLetter(c) || isDigit(c) || c == '+' || c == '-' || c == '.'; };
  return isLetter(text[0]) && std::all_of(text.begin(), text.end(), allowed);
}

// RFC 9113 §8.2.1. With no early exit the compiler checks 16 bytes at a time, where nghttp2's check takes one.
bool isValue(std::string_view text) {
  auto blank = [](char c) { return c == ' ' || c == '\t'; };
  uint8_t control = 0;
  for (uint8_t c : text) control |= ((c < 0x20) & (c != '\t')) | (c == 0x7f);
  return !control && (text.empty() || !(blank(text.front()) || blank(text.back())));
}

bool readLength(std::string_view text, int64_t& length) {
  auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), length);
  return error == std::errc() && end == text.data() + text.size() && isDigit(text[0]);
}

}  // namespace

void RequestFields::clear() {
  for (std::string* text : {&method_, &path_, &authority_, &cookies_, &text_}) {
    text->capacity() > kKeptCapacity ? std::string().swap(*text) : text->clear();
  }
  size_ = pseudo_ = 0;
  length_ = kUnknownLength;
  hasHost_ = false;
  refusal_ = {};
}

void RequestFields::add(std::string_view name, std::string_view value) {
  // One byte can name a field of 4 KiB, so nothing is looked at past the limit.
  if (refusal_) return;
  const bool pseudo = !name.empty() && name[0] == ':';
  // No more than it takes in the head, whose exact size the parser judges.
  size_ += value.size() + (pseudo || name == "cookie" ? 2 : name.size());
  if (size_ > sizeLimit_) {
    refusal_ =
        name == ":path" ? Refusal{414, "The URL is too long"} : Refusal{431, "The request's headers are too large"};
  } else if (!isValue(value) || !(pseudo ? addPseudo(name, value) : addRegular(name, value))) {
    refusal_ = kMalformed;
  }
}

bool RequestFields::addPseudo(std::string_view name, std::string_view value) {
  if (!text_.empty() || value.empty()) return false;
  auto first = [&](Pseudo which) { return !(std::exchange(pseudo_, pseudo_ | which) & which); };
  if (name == ":method") {
    method_ = value;
    return first(Method) && api_.isMethod(value.data(), value.size());
  }
  if (name == ":path") {
    path_ = value;
    return first(Path) && api_.isPath(value.data(), value.size());
  }
  if (name == ":authority") {
    authority_ = value;
    return first(Authority);
  }
  return name == ":scheme" && first(Scheme) && isScheme(value);
}

bool RequestFields::addRegular(std::string_view name, std::string_view value) {
  if (!api_.isName(name.data(), name.size())) return false;
  if (text_.empty()) beginText();
  if (name == "cookie") {
    if (!cookies_.empty() && !value.empty()) cookies_ += "; ";
    cookies_ += value;
    return true;
  }
  if (name == "host") {
    if (std::exchange(hasHost_, true) || value.empty()) return false;
    if (pseudo_ & Authority) return sameIgnoringCase(value, authority_);
  } else if (name == "content-length") {
    if (length_ != kUnknownLength || !readLength(value, length_)) return false;
  } else if (isConnectionField(name) && !(name == "te" && sameIgnoringCase(value, "trailers"))) {
    return false;
  }
  addLine(name, value);
  return true;
}

void RequestFields::beginText() {
  text_.append(method_).append(" ").append(pseudo_ & Path ? path_ : authority_).append(" HTTP/1.1\r\n");
  if (pseudo_ & Authority) addLine("host", authority_);
}

void RequestFields::addLine(std::string_view name, std::string_view value) {
  const size_t start = text_.size();
  text_.append(name.size() + value.size() + 3, '\n');
  char* at = std::copy(name.begin(), name.end(), text_.data() + start);
  *at++ = ':';
  *std::copy(value.begin(), value.end(), at) = '\r';
}

bool RequestFields::hasTarget() const {
  if (method_ == "CONNECT") return pseudo_ == (Method | Authority);
  if ((pseudo_ | Authority) != (Method | Scheme | Path | Authority)) return false;
  return path_[0] == '/' || (path_ == "*" && method_ == "OPTIONS");
}

Refusal RequestFields::endHead(bool last) {
  if (refusal_) return refusal_;
  if (!hasTarget() || (last && length_ > 0)) return kMalformed;
  if (text_.empty()) beginText();
  if (!cookies_.empty()) addLine("cookie", cookies_);
  text_ += "\r\n";
  return {};
}

}  // namespace picoveb
