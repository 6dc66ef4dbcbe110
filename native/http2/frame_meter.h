// Follows the frames in a client's bytes, ahead of nghttp2. So each can be counted and judged before it costs anything,
// and reading can stop between two.
#pragma once

#include <algorithm>
#include <chrono>

#include "frame.h"

namespace picoveb {

class FrameMeter {
 public:
  struct Step {
    size_t size;  // of the bytes that belong to one frame
    bool began;   // They complete its head().
  };

  Step next(const char* data, size_t size) {
    size_t used = 0;
    const bool began = left_ == 0;
    if (began) {
      while (known_ < wanted() && used < size) bytes_[known_++] = data[used++];
      if (known_ < wanted()) return {used, false};
      head_ = readFrameHead(bytes_);
      left_ = head_.length - (known_ - kFrameHeadSize);
      known_ = 0;
    }
    size_t payload = std::min<size_t>(left_, size - used);
    left_ -= payload;
    return {used + payload, began};
  }

  const FrameHead& head() const { return head_; }
  // For a PRIORITY frame of the right length.
  int32_t dependency() const { return readStreamNumber(bytes_ + kFrameHeadSize); }
  // The preface or a block of fields has begun, and nothing else can come before its end.
  bool inHead() const {
    bool fields = head_.type == FrameType::Headers || head_.type == FrameType::Continuation;
    return fields && (left_ > 0 || !(head_.flags & FrameFlag::EndHeaders));
  }

  static constexpr uint32_t kPrioritySize = 5;

 private:
  static constexpr uint32_t kPrefaceSize = 24;

  size_t wanted() const {
    bool priority = known_ >= kFrameHeadSize && static_cast<FrameType>(bytes_[3]) == FrameType::Priority;
    return priority && readNumber(bytes_, 3) == kPrioritySize ? sizeof bytes_ : kFrameHeadSize;
  }

  char bytes_[kFrameHeadSize + kPrioritySize] = {};
  uint8_t known_ = 0;
  uint32_t left_ = kPrefaceSize;
  FrameHead head_{kPrefaceSize, FrameType::Headers, 0, 0};
};

// How many frames that carry no request a client may still send. Time earns more, and so does being answered.
class Allowance {
 public:
  bool spend() {
    Clock::time_point now = Clock::now();
    if (int64_t earned = (now - earnedAt_) / kPeriod; earned > 0) {
      earn(earned);
      earnedAt_ += earned * kPeriod;
    }
    return --left_ >= 0;
  }
  void earn(int64_t frames) { left_ = std::min(left_ + frames, kBurst); }

 private:
  using Clock = std::chrono::steady_clock;
  static constexpr int64_t kBurst = 1000;
  static constexpr std::chrono::milliseconds kPeriod{10};

  int64_t left_ = kBurst;
  Clock::time_point earnedAt_ = Clock::now();
};

}  // namespace picoveb
