#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "../io/batch_io.h"
#include "inbox.h"

namespace picoveb {

struct Limits {
  uint32_t head, headerCount, connections, streams;
  uint64_t message, backlog, connectionBacklog, buffered;
};

// In milliseconds; 0 switches one off.
struct Timeouts {
  uint64_t head, body, send, keepAlive, ping, heartbeat;
};

// Owned by JavaScript.
struct SharedMemory {
  char* received;
  size_t receivedSize;
  Record* records;
  size_t recordCapacity;
  const uint32_t* commands;
  const char* bytes;
  double* counters;
  double *unsent, *streamsUnsent;  // by slot
};

struct LoopOptions {
  Limits limits;
  Timeouts timeouts;
  SharedMemory memory;
  std::vector<std::string> reasons, commonTypes;
  IoPath io;
  bool http2;
};

}  // namespace picoveb
