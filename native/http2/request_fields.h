// Checks a request's fields by RFC 9113 §8.2 and §8.3, and spells them as a head of HTTP/1.1. That goes through the
// same parser as any other, so the two protocols refuse the same, and JavaScript reads only one form.
#pragma once

#include <string>
#include <string_view>

#include "../refusal.h"
#include "nghttp2.h"

namespace picoveb {

class RequestFields {
 public:
  static constexpr int64_t kUnknownLength = -1;

  explicit RequestFields(uint32_t sizeLimit) : sizeLimit_(sizeLimit) {}

  // Lets go of what a large head took.
  void clear();
  void add(std::string_view name, std::string_view value);

  // `last` says that no body follows. A 400 means that the request is malformed.
  Refusal endHead(bool last);
  bool areTrailers() const { return !refusal_ && pseudo_ == 0; }

  std::string_view head() const { return text_; }
  int64_t contentLength() const { return length_; }

 private:
  enum Pseudo : uint8_t { Method = 1, Scheme = 2, Path = 4, Authority = 8 };

  bool addPseudo(std::string_view name, std::string_view value);
  bool addRegular(std::string_view name, std::string_view value);
  bool hasTarget() const;
  void beginText();
  void addLine(std::string_view name, std::string_view value);

  const Nghttp2& api_ = Nghttp2::get();
  const uint32_t sizeLimit_;
  std::string method_, path_, authority_, cookies_, text_;
  size_t size_ = 0;
  int64_t length_ = kUnknownLength;
  uint8_t pseudo_ = 0;
  bool hasHost_ = false;
  Refusal refusal_;
};

}  // namespace picoveb
