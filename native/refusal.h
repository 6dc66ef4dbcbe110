#pragma once

#include <cstdint>

namespace picoveb {

// Why a codec reads no further.
struct Refusal {
  uint16_t code = 0;  // an HTTP status or a WebSocket close code
  const char* cause = nullptr;
  explicit operator bool() const { return code != 0; }
};

}  // namespace picoveb
