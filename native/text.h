// Names and values of fields, in both versions of HTTP.
#pragma once

#include <strings.h>

#include <string_view>

namespace picoveb {

inline bool sameIgnoringCase(std::string_view a, std::string_view b) {
  return a.size() == b.size() && strncasecmp(a.data(), b.data(), b.size()) == 0;
}

// A field's value, given all between its colon and its line's LF.
inline std::string_view valueOf(const char* start, const char* end) {
  while (start < end && (*start == ' ' || *start == '\t')) start++;
  while (end > start && (end[-1] == ' ' || end[-1] == '\t' || end[-1] == '\r')) end--;
  return {start, static_cast<size_t>(end - start)};
}

}  // namespace picoveb
