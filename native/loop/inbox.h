// Events on their way to JavaScript, and the receive buffer that they point into.
#pragma once

#include <algorithm>
#include <cstring>
#include <string_view>
#include <vector>

#include "../protocol.h"

namespace picoveb {

struct Record {
  uint32_t head, id, start, end, pathEnd, targetEnd, bodyEnd, readEnd;
};
static_assert(sizeof(Record) == Size::EventWords * 4);

class Inbox {
 public:
  // Reads land in the start of the receive buffer. The rest takes bytes that come from elsewhere.
  static constexpr size_t kReadArea = 2 * 1024 * 1024;
  // A connection's share of a turn.
  static constexpr size_t kRecordShare = 512;

  Inbox(char* bytes, size_t size, Record* shared, size_t capacity)
      : bytes_(bytes), size_(size), shared_(shared), capacity_(capacity) {}

  char* readArea() const { return bytes_; }
  uint32_t offsetOf(const char* data) const { return static_cast<uint32_t>(data - bytes_); }
  size_t count() const { return records_.size(); }

  bool pressing() const { return records_.size() > unhurried_; }
  // The newest record is not worth a turn of its own.
  void letLastWait() { unhurried_++; }

  // A record with bytes must leave in this turn, so ask first. One without may wait for the next.
  bool hasRoom(size_t copiedBytes) const {
    return records_.size() + kRecordShare + 8 <= capacity_ && copied_ + copiedBytes <= size_;
  }

  Record& add(Event event, uint32_t id, uint32_t detail = 0, uint32_t flags = 0) {
    return records_.emplace_back(
        Record{static_cast<uint32_t>(event) | detail << 8 | flags << 16, id, 0, 0, 0, 0, 0, 0});
  }

  void point(Record& record, const char* data, size_t size) const {
    record.start = offsetOf(data);
    record.end = record.start + size;
  }

  // Where there is no room, which only the cause of a timeout can meet, the record goes without its bytes.
  void copy(Record& record, std::string_view data) {
    if (copied_ + data.size() > size_ || records_.size() > capacity_) return;
    point(record, bytes_ + copied_, data.copy(bytes_ + copied_, data.size()));
    copied_ += data.size();
  }

  // For bytes that are made in place: how many this turn has copied, where the next go, and that they are there.
  size_t copied() const { return copied_ - kReadArea; }
  char* copyArea() const { return bytes_ + copied_; }
  void claim(size_t size) { copied_ += size; }

  // JavaScript gets a copy, so events that arise while it reads do not disturb it.
  size_t publish() {
    size_t count = std::min(records_.size(), capacity_);
    std::copy_n(records_.begin(), count, shared_);
    records_.erase(records_.begin(), records_.begin() + count);
    copied_ = kReadArea;
    unhurried_ = 0;
    return count;
  }

 private:
  char* bytes_;
  size_t size_, copied_ = kReadArea;
  Record* shared_;
  size_t capacity_, unhurried_ = 0;
  std::vector<Record> records_;
};

}  // namespace picoveb
