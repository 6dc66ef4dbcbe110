// What one WebSocket remembers of its frames, in both directions.
#pragma once

#include <memory>

#include "deflater.h"
#include "frame_parser.h"

namespace picoveb {

struct WebSocketCodec {
  explicit WebSocketCodec(uint64_t messageLimit) : parser(messageLimit) {}
  size_t heldBytes() const { return parser.heldBytes() + (deflater ? Deflater::kMemory : 0); }

  FrameParser parser;
  std::unique_ptr<Deflater> deflater;  // only where the server keeps its context
};

}  // namespace picoveb
