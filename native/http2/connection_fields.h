#pragma once

#include <string_view>

#include "../text.h"

namespace picoveb {

// The fields that speak of one connection of HTTP/1.1, and have no place in HTTP/2 (RFC 9113 §8.2.2).
inline bool isConnectionField(std::string_view name) {
  for (std::string_view known :
       {"connection", "keep-alive", "proxy-connection", "transfer-encoding", "upgrade", "te"}) {
    if (sameIgnoringCase(name, known)) return true;
  }
  return false;
}

}  // namespace picoveb
