#pragma once

#include <strings.h>

#include <string_view>

namespace picoveb {

inline bool sameIgnoringCase(std::string_view a, std::string_view b) {
  return a.size() == b.size() && strncasecmp(a.data(), b.data(), a.size()) == 0;
}

// The fields that speak of one connection of HTTP/1.1, and have no place in HTTP/2 (RFC 9113 §8.2.2).
inline bool isConnectionField(std::string_view name) {
  for (std::string_view known :
       {"connection", "keep-alive", "proxy-connection", "transfer-encoding", "upgrade", "te"}) {
    if (sameIgnoringCase(name, known)) return true;
  }
  return false;
}

}  // namespace picoveb
