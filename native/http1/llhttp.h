// The llhttp inside the running Node, which exports its functions but ships no header for them.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>

namespace picoveb {

// Opaque and oversized: llhttp 9 needs 96 bytes.
struct LlhttpState {
  alignas(16) unsigned char bytes[256];
};

// Oversized too: llhttp 9.3 has 25 callbacks.
struct LlhttpSettings {
  void* callbacks[64] = {};
};

struct Llhttp {
  static constexpr int kRequest = 1;
  static constexpr int kGet = 1, kConnect = 5;
  static constexpr int kOk = 0, kPaused = 21, kPausedUpgrade = 22;
  // llhttp_method_name aborts on a number that it does not know. Every version that we accept knows these.
  static constexpr int kMethods = 47;

  using Notify = int (*)(LlhttpState*);
  using Span = int (*)(LlhttpState*, const char*, size_t);

  void (*init)(LlhttpState*, int type, const LlhttpSettings*);
  void (*reset)(LlhttpState*);
  int (*execute)(LlhttpState*, const char*, size_t);
  const char* (*errorPosition)(const LlhttpState*);
  const char* (*errorReason)(const LlhttpState*);
  uint8_t (*method)(LlhttpState*);
  uint8_t (*upgrade)(LlhttpState*);
  int (*keepAlive)(const LlhttpState*);
  const char* (*methodName)(int);

  // Finds the functions and proves them on a known request. Returns what is wrong, or nothing.
  std::string load(int major, int minor);
  LlhttpSettings settings(Notify headersComplete, Span body, Notify messageComplete) const;

 private:
  bool parsesKnownRequest() const;
  size_t headersCompleteIndex_;
};

}  // namespace picoveb
