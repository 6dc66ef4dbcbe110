#include "response_fields.h"

#include <charconv>

#include "../http_date.h"
#include "../protocol.h"
#include "connection_fields.h"

namespace picoveb {
namespace {

template <size_t size>
std::string_view digitsOf(uint32_t number, char (&out)[size]) {
  return {out, static_cast<size_t>(std::to_chars(out, out + size, number).ptr - out)};
}

}  // namespace

void ResponseFields::setDate(time_t now) {
  if (now == dateTime_) return;
  dateTime_ = now;
  date_ = httpDate(now);
}

const std::vector<Nghttp2::Field>& ResponseFields::of(uint32_t status, uint32_t type, uint32_t flags, uint32_t bodySize,
                                                      std::string_view lines) {
  fields_.clear();
  add(":status", digitsOf(status, status_), Nghttp2::kKeptName);
  if (type > 0 && type < types_.size()) add("content-type", types_[type], Nghttp2::kKeptName | Nghttp2::kKeptValue);
  if (!(flags & CommandFlag::NoDate)) add("date", date_, Nghttp2::kKeptName);
  if (!(flags & CommandFlag::NoLength)) add("content-length", digitsOf(bodySize, length_), Nghttp2::kKeptName);
  for (size_t end; (end = lines.find('\n')) != lines.npos; lines.remove_prefix(end + 1)) {
    size_t colon = lines.find(':');
    if (colon > end) continue;
    // nghttp2 puts a name in lower case as it copies it.
    std::string_view name = lines.substr(0, colon);
    // HTTP/1.1 ignores space around a value, and HTTP/2 forbids it.
    if (!isConnectionField(name)) add(name, valueOf(&lines[colon + 1], &lines[end]), 0);
  }
  return fields_;
}

}  // namespace picoveb
