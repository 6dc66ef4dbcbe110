// The numbers of RFC 9113, and the head that begins every frame.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>

namespace picoveb {

enum class FrameType : uint8_t {
  Data,
  Headers,
  Priority,
  Reset,
  Settings,
  PushPromise,
  Ping,
  GoAway,
  WindowUpdate,
  Continuation,
};

namespace FrameFlag {
constexpr uint8_t EndStream = 1, Ack = 1, EndHeaders = 4;
}

enum class Http2Error : uint8_t {
  None = 0,
  Protocol = 1,
  Internal = 2,
  StreamClosed = 5,
  RefusedStream = 7,
  EnhanceYourCalm = 11,
  Http11Required = 13,
};

constexpr size_t kFrameHeadSize = 9, kFramePayloadLimit = 16 * 1024;

struct FrameHead {
  uint32_t length;
  FrameType type;
  uint8_t flags;
  int32_t stream;
};

inline uint32_t readNumber(const char* bytes, int size) {
  uint32_t number = 0;
  for (int i = 0; i < size; i++) number = number << 8 | static_cast<uint8_t>(bytes[i]);
  return number;
}

inline int32_t readStreamNumber(const char* bytes) { return readNumber(bytes, 4) & INT32_MAX; }

inline FrameHead readFrameHead(const char* bytes) {
  return {readNumber(bytes, 3), static_cast<FrameType>(bytes[3]), static_cast<uint8_t>(bytes[4]),
          readStreamNumber(bytes + 5)};
}

inline void appendNumber(std::string& out, uint32_t number, int size) {
  while (size-- > 0) out.push_back(static_cast<char>(number >> size * 8));
}

inline void appendFrameHead(std::string& out, FrameHead head) {
  appendNumber(out, head.length, 3);
  appendNumber(out, static_cast<uint8_t>(head.type), 1);
  appendNumber(out, head.flags, 1);
  appendNumber(out, head.stream, 4);
}

}  // namespace picoveb
