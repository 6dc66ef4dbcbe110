// From a connection's WebSocket frames to records in the inbox.
#pragma once

#include "connections.h"

namespace picoveb {

class WebSocketReader {
 public:
  // The most that one read() copies into the inbox: control frames' payloads. It finds room for inflating itself.
  static constexpr size_t kCopiedBytes = Inbox::kRecordShare * 125;

  WebSocketReader(Connections& connections, Inbox& inbox, uint64_t messageLimit)
      : connections_(connections), inbox_(inbox), messageLimit_(messageLimit) {}

  void begin(Connection& c) const { c.frames = std::make_unique<WebSocketCodec>(messageLimit_); }
  // Returns how many bytes it took.
  size_t read(Connection& c, char* data, size_t size);

 private:
  Connections& connections_;
  Inbox& inbox_;
  const uint64_t messageLimit_;
};

}  // namespace picoveb
