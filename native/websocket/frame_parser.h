// Reads a WebSocket client's frames (RFC 6455 §5). It knows no socket, and buffers no message.
#pragma once

#include <cstddef>
#include <cstdint>

#include "../refusal.h"
#include "../utf8.h"

namespace picoveb {

class FrameParser {
 public:
  static constexpr uint8_t kContinuation = 0, kText = 1, kBinary = 2, kClose = 8, kPing = 9, kPong = 10;

  struct Step {
    size_t used = 0;
    Refusal refusal;     // After one, the parser is of no further use.
    uint8_t opcode = 0;  // 0: nothing to report
    // A piece of a message, unmasked in the input; or a whole control frame's payload, held by the parser.
    const char* data = nullptr;
    size_t size = 0;
    bool last = false, ascii = false;
  };

  explicit FrameParser(uint64_t messageLimit) : messageLimit_(messageLimit) {}
  Step next(char* data, size_t size);

 private:
  size_t headerSize() const;
  Refusal checkFirstBytes() const;
  Refusal beginPayload();
  void unmask(char* data, size_t size);
  void readControl(const char* data, size_t size, Step& step);
  void readMessage(const char* data, size_t size, Step& step);
  uint8_t opcode() const { return header_[0] & 0x0F; }
  bool final() const { return header_[0] & 0x80; }

  uint64_t messageLimit_, messageSize_ = 0, remaining_ = 0;
  uint8_t header_[14] = {}, mask_[4] = {};
  uint8_t headerFill_ = 0, controlSize_ = 0;
  uint8_t message_ = 0;  // the opcode of the message in progress
  bool inPayload_ = false;
  Utf8Validator text_;
  char control_[125];
};

}  // namespace picoveb
