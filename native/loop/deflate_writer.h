// Compresses WebSocket messages on their way from the outbox to the connections.
#pragma once

#include <map>
#include <vector>

#include "connections.h"
#include "sender.h"

namespace picoveb {

class DeflateWriter {
 public:
  // A command's detail, which is a WebSocket frame's first byte and above it the settings.
  struct Detail {
    uint32_t bits;
    uint8_t opcode() const { return bits & 0x0F; }
    bool keepsContext() const { return bits & 0x10; }
    bool last() const { return bits & 0x80; }
    bool whole() const { return opcode() && last(); }
    uint8_t settings() const { return bits >> 8; }
    int level() const { return settings() & 0x0F; }
    int windowBits() const { return settings() >> 4; }
  };

  DeflateWriter(Connections& connections, Sender& sender) : connections_(connections), sender_(sender) {}

  void write(Connection& c, std::string_view bytes, Detail detail);
  void publish(const std::vector<uint32_t>* members, std::string_view bytes, Detail detail, uint32_t except);

 private:
  std::shared_ptr<SharedBytes> frameForAnyone(std::string_view bytes, Detail detail);
  bool admits(Connection& c, Detail detail);
  void send(Connection& c, const std::shared_ptr<SharedBytes>& frame, int32_t shared);

  Connections& connections_;
  Sender& sender_;
  std::map<uint8_t, Deflater> common_;  // by settings
};

}  // namespace picoveb
