#include "response_head.h"

#include <charconv>
#include <cstring>

#include "../http_date.h"
#include "../protocol.h"

namespace picoveb {

ResponseHead::Line::Line(const std::string& line) : text{}, size(line.copy(text, sizeof text)) {}

char* ResponseHead::Line::writeTo(char* out) const {
  memcpy(out, this, sizeof *this);
  return out + size;
}

ResponseHead::ResponseHead(const std::vector<std::string>& reasons, const std::vector<std::string>& types) {
  for (size_t status = 0; status < reasons.size(); status++) {
    statuses_.emplace_back("HTTP/1.1 " + std::to_string(status) + " " + reasons[status] + "\r\n");
  }
  for (const std::string& type : types) types_.emplace_back(type.empty() ? "" : "Content-Type: " + type + "\r\n");
}

void ResponseHead::setDate(time_t now) {
  if (now == dateTime_) return;
  dateTime_ = now;
  date_ = Line("Date: " + httpDate(now) + "\r\n");
}

char* ResponseHead::write(char* out, uint32_t status, uint32_t type, uint32_t flags, uint32_t bodySize) const {
  out = statuses_[status < statuses_.size() ? status : 500].writeTo(out);
  if (type < types_.size()) out = types_[type].writeTo(out);
  if (!(flags & CommandFlag::NoDate)) out = date_.writeTo(out);
  if (flags & CommandFlag::NoLength) return out;
  memcpy(out, "Content-Length: ", 16);
  out = std::to_chars(out + 16, out + 26, bodySize).ptr;
  memcpy(out, "\r\n", 2);
  return out + 2;
}

}  // namespace picoveb
