// Makes a server's frames of permessage-deflate (RFC 7692 §7.2.1).
#pragma once

#include <zlib.h>

#include <cstdint>
#include <string>
#include <string_view>

namespace picoveb {

class Deflater {
 public:
  // About what zlib takes, with the largest window.
  static constexpr size_t kMemory = 300 * 1024;

  Deflater(int level, int windowBits);
  Deflater(const Deflater&) = delete;
  ~Deflater();

  // The next frame refers to nothing before it.
  void forget() { remembers_ = false; }
  // One frame of a message. `opcode` is 0 for all but the first. `bytes` is not empty.
  std::string frame(uint8_t opcode, bool last, std::string_view bytes);

 private:
  z_stream stream_{};
  bool remembers_ = true;
};

}  // namespace picoveb
