// Undoes permessage-deflate (RFC 7692 §7.2.2), in steps whose size the caller sets.
#pragma once

#include <zlib.h>

#include <cstddef>
#include <cstdint>
#include <string_view>

namespace picoveb {

// Where inflated bytes go. It shrinks from the front as they are put there.
struct Room {
  char* data = nullptr;
  size_t size = 0;
};

class Inflater {
 public:
  // zlib's state and its window.
  static constexpr size_t kMemory = 40 * 1024;

  Inflater();
  Inflater(const Inflater&) = delete;
  ~Inflater();

  // Goes on until the input is used up or the room is full, and returns how much input it took.
  size_t feed(std::string_view input, Room& room);
  // The message's payload has ended. False if it needs more room, and must be called again.
  bool finish(Room& room);
  // The data is not DEFLATE, or ends inside a block. After that the inflater is of no further use.
  bool failed() const { return failed_; }

 private:
  z_stream stream_{};
  bool failed_;
  bool betweenBlocks_ = true;
  uint8_t tailUsed_ = 0;
};

}  // namespace picoveb
