// Reads a WebSocket client's frames (RFC 6455 §5). It knows no socket, and buffers no message.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>

#include "../refusal.h"
#include "../utf8.h"
#include "inflater.h"

namespace picoveb {

class FrameParser {
 public:
  static constexpr uint8_t kContinuation = 0, kText = 1, kBinary = 2, kClose = 8, kPing = 9, kPong = 10;

  struct Step {
    size_t used = 0;
    Refusal refusal;     // After one, the parser is of no further use.
    uint8_t opcode = 0;  // 0: nothing to report
    // A piece of a message, unmasked in the input or inflated into the room; or a whole control frame's payload, held
    // by the parser.
    const char* data = nullptr;
    size_t size = 0;
    bool last = false, ascii = false;
  };

  explicit FrameParser(uint64_t messageLimit) : messageLimit_(messageLimit) {}
  // permessage-deflate was agreed.
  void acceptCompressed(bool keepsContext) { context_ = keepsContext ? Context::Kept : Context::Dropped; }
  bool acceptsCompressed() const { return context_ != Context::None; }
  size_t heldBytes() const { return inflater_ ? Inflater::kMemory : 0; }

  // A compressed message needs room, which is not empty. Where that fills, some input is left for the next call.
  Step next(char* data, size_t size, Room& room);

 private:
  enum class Context : uint8_t { None, Dropped, Kept };

  size_t headerSize() const;
  Refusal checkFirstBytes() const;
  Refusal beginPayload();
  void unmask(char* data, size_t size) const;
  void advance(size_t size, Step& step);
  void readControl(const char* data, size_t size, Step& step);
  void readCompressed(const char* data, size_t size, Room& room, Step& step);
  void readMessage(const char* data, size_t size, Step& step);
  uint8_t opcode() const { return header_[0] & 0x0F; }
  bool final() const { return header_[0] & 0x80; }

  uint64_t messageLimit_, messageSize_ = 0, inflatedSize_ = 0, remaining_ = 0;
  std::unique_ptr<Inflater> inflater_;  // during a compressed message, or for good where the context is kept
  uint8_t header_[14] = {}, mask_[4] = {};
  uint8_t headerFill_ = 0, controlSize_ = 0;
  uint8_t message_ = 0;  // the opcode of the message in progress
  Context context_ = Context::None;
  bool inPayload_ = false, compressed_ = false;
  bool heldBack_ = false;  // The next byte of input has been read already.
  Utf8Validator text_;
  char control_[125];
};

}  // namespace picoveb
