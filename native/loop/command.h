// Reads a record of the outbox, as protocol.h lays it out.
#pragma once

#include <cstring>

#include "../protocol.h"

namespace picoveb {

inline Command kindOf(const uint32_t* command) { return static_cast<Command>(command[0] & 0xFF); }
inline uint32_t flagsOf(const uint32_t* command) { return command[0] >> 8 & 0xFF; }

struct FileRange {
  double offset, size;
};

inline FileRange rangeOf(const char* bytes) {
  FileRange range;
  memcpy(&range, bytes, sizeof range);
  return range;
}

}  // namespace picoveb
