// One timeout for each connection slot, in a ring of lists. Every operation takes constant time.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <vector>

namespace picoveb {

class TimerWheel {
 public:
  TimerWheel(uint32_t tickMs, size_t slots, uint64_t nowMs) : tickMs_(tickMs), tick_(nowMs / tickMs) {
    heads_.fill(kNone);
    nodes_.reserve(slots);
  }

  uint32_t tickMs() const { return tickMs_; }
  uint64_t deadlineMs(uint32_t slot) const { return slot < nodes_.size() ? nodes_[slot].deadlineMs : 0; }

  // A deadline that moves later is only written down, and its node moves when its old bucket comes up. So a busy
  // connection costs one store. Nothing is ever cancelled: the owner ignores a deadline that it no longer wants.
  void set(uint32_t slot, uint64_t deadlineMs) {
    if (slot >= nodes_.size()) nodes_.resize(slot + 1, Node{0, kNoBucket, kNone, kNone});
    Node& node = nodes_[slot];
    uint64_t before = node.deadlineMs;
    node.deadlineMs = std::min(deadlineMs, kLatestMs);
    if (node.bucket != kNoBucket) {
      if (deadlineMs >= before) return;
      unlink(slot);
    }
    link(slot);
  }

  template <typename Callback>
  void expire(uint64_t nowMs, Callback&& expired) {
    uint64_t target = nowMs / tickMs_;
    if (target > tick_ + kBuckets) tick_ = target - kBuckets;
    while (tick_ < target) {
      uint32_t& head = heads_[++tick_ % kBuckets];
      while (head != kNone) {
        uint32_t slot = head;
        unlink(slot);
        if (nodes_[slot].deadlineMs <= nowMs) {
          expired(slot);
        } else {
          link(slot);
        }
      }
    }
  }

 private:
  static constexpr uint32_t kBuckets = 1024, kNoBucket = kBuckets;
  static constexpr uint32_t kNone = UINT32_MAX;
  static constexpr uint64_t kLatestMs = (uint64_t{1} << 53) - 1;

  struct Node {
    uint64_t deadlineMs : 53, bucket : 11;
    uint32_t previous, next;
  };
  static_assert(sizeof(Node) == 16, "Every idle connection pays for it");

  void link(uint32_t slot) {
    Node& node = nodes_[slot];
    // Never the current bucket, which expire() may be emptying.
    uint64_t due = std::clamp<uint64_t>((node.deadlineMs + tickMs_ - 1) / tickMs_, tick_ + 1, tick_ + kBuckets - 1);
    node.bucket = due % kBuckets;
    node.previous = kNone;
    node.next = heads_[node.bucket];
    if (node.next != kNone) nodes_[node.next].previous = slot;
    heads_[node.bucket] = slot;
  }

  void unlink(uint32_t slot) {
    Node& node = nodes_[slot];
    (node.previous == kNone ? heads_[node.bucket] : nodes_[node.previous].next) = node.next;
    if (node.next != kNone) nodes_[node.next].previous = node.previous;
    node.bucket = kNoBucket;
  }

  uint32_t tickMs_;
  uint64_t tick_;
  std::array<uint32_t, kBuckets> heads_;
  std::vector<Node> nodes_;
};

}  // namespace picoveb
