// The nghttp2 inside the running Node, which exports its functions but ships no header for them.
#pragma once

#include <sys/types.h>

#include <cstddef>
#include <cstdint>
#include <string>

#include "frame.h"

namespace picoveb {

struct Nghttp2 {
  struct Session;
  struct Callbacks;
  struct Options;

  // The start of every nghttp2_frame.
  struct Frame {
    size_t length;
    int32_t stream;
    FrameType type;
    uint8_t flags;
  };
  struct Field {
    const char *name, *value;
    size_t nameSize, valueSize;
    uint8_t flags;
  };
  struct Provider {
    void* source;
    ssize_t (*read)(Session*, int32_t stream, char* out, size_t size, uint32_t* flags, void** source, void* user);
  };
  struct Setting {
    int32_t id;
    uint32_t value;
  };
  struct Priority {
    uint32_t urgency;
    int incremental;
  };

  static constexpr int kDeferred = -508, kResetStream = -521, kPause = -526;
  static constexpr int kFlooded = -904, kTooManyContinuations = -905;
  static constexpr uint32_t kEndOfData = 1;
  static constexpr uint8_t kKeptName = 2, kKeptValue = 4;

  using OnFrame = int (*)(Session*, const Frame*, void*);
  using OnField = int (*)(Session*, const Frame*, const char*, size_t, const char*, size_t, uint8_t, void*);
  using OnData = int (*)(Session*, uint8_t, int32_t, const char*, size_t, void*);
  using OnClose = int (*)(Session*, int32_t, uint32_t, void*);

  int (*newCallbacks)(Callbacks**);
  void (*freeCallbacks)(Callbacks*);
  void (*onBeginFields)(Callbacks*, OnFrame);
  void (*onField)(Callbacks*, OnField);
  void (*onFrame)(Callbacks*, OnFrame);
  void (*onData)(Callbacks*, OnData);
  void (*onClose)(Callbacks*, OnClose);

  int (*newOptions)(Options**);
  void (*freeOptions)(Options*);
  void (*noHttpMessaging)(Options*, int);
  void (*noAutoWindowUpdate)(Options*, int);
  void (*maxContinuations)(Options*, size_t);
  void (*maxSentFields)(Options*, size_t);
  void (*resetRate)(Options*, uint64_t burst, uint64_t perSecond);
  void (*glitchRate)(Options*, uint64_t burst, uint64_t perSecond);  // null before 1.67

  int (*newServer)(Session**, const Callbacks*, void* user, const Options*);
  void (*freeSession)(Session*);
  ssize_t (*receive)(Session*, const char*, size_t);
  ssize_t (*send)(Session*, const char**);
  int (*wantsRead)(Session*);
  int (*wantsWrite)(Session*);
  void* (*streamData)(Session*, int32_t);
  int (*setStreamData)(Session*, int32_t, void*);
  int32_t (*lastStream)(Session*);
  int32_t (*peerWindow)(Session*, int32_t);
  int (*setWindow)(Session*, uint8_t flags, int32_t stream, int32_t size);
  int (*consumeConnection)(Session*, size_t);
  int (*consumeStream)(Session*, int32_t, size_t);
  int (*resume)(Session*, int32_t);
  int (*setPriority)(Session*, int32_t, const Priority*, int ignoreClient);

  int (*submitSettings)(Session*, uint8_t flags, const Setting*, size_t);
  int (*submitResponse)(Session*, int32_t, const Field*, size_t, const Provider*);
  int32_t (*submitFields)(Session*, uint8_t flags, int32_t, const void* priority, const Field*, size_t, void* user);
  int (*submitReset)(Session*, uint8_t flags, int32_t, uint32_t error);
  int (*submitPing)(Session*, uint8_t flags, const char* eightBytes);
  int (*submitNotice)(Session*);
  int (*submitGoAway)(Session*, uint8_t flags, int32_t last, uint32_t error, const char*, size_t);

  using Check = int (*)(const char*, size_t);
  Check isName, isMethod, isPath;

  // The name of a function that was not found, or nothing.
  std::string missing;

  // Found once and never changed, so threads may share it.
  static const Nghttp2& get();
};

}  // namespace picoveb
