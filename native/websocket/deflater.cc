#include "deflater.h"

#include <algorithm>
#include <cstdlib>

namespace picoveb {
namespace {

constexpr int kMemoryLevel = 8;
constexpr size_t kTailSize = 4;
// What a flush adds to deflateBound(), which reckons with the end of a stream.
constexpr size_t kFlushSize = 16;
constexpr uint8_t kFinal = 0x80, kCompressed = 0x40;

std::string frameOf(uint8_t first, std::string_view payload) {
  const uint64_t size = payload.size();
  const int lengthBytes = size < 126 ? 0 : size < 65536 ? 2 : 8;
  std::string frame;
  frame.reserve(2 + lengthBytes + size);
  frame.push_back(first);
  frame.push_back(lengthBytes == 0 ? size : lengthBytes == 2 ? 126 : 127);
  for (int i = lengthBytes - 1; i >= 0; i--) frame.push_back(size >> i * 8);
  frame.append(payload);
  return frame;
}

}  // namespace

Deflater::Deflater(int level, int windowBits) {
  // zlib has no window of 8 bits. With 9 it looks back 250 bytes at most, which such a window holds.
  int result = deflateInit2(&stream_, level, Z_DEFLATED, -std::max(windowBits, 9), kMemoryLevel, Z_DEFAULT_STRATEGY);
  // Out of memory, which ends the process at any other allocation too.
  if (result != Z_OK) abort();
}

Deflater::~Deflater() { deflateEnd(&stream_); }

std::string Deflater::frame(uint8_t opcode, bool last, std::string_view bytes) {
  if (!remembers_) deflateReset(&stream_);
  remembers_ = true;
  std::string packed(deflateBound(&stream_, bytes.size()) + kFlushSize, 0);
  stream_.next_in = reinterpret_cast<Bytef*>(const_cast<char*>(bytes.data()));
  stream_.avail_in = bytes.size();
  for (size_t filled = 0;; packed.resize(2 * filled)) {
    stream_.next_out = reinterpret_cast<Bytef*>(packed.data() + filled);
    stream_.avail_out = packed.size() - filled;
    deflate(&stream_, Z_SYNC_FLUSH);
    filled = packed.size() - stream_.avail_out;
    if (stream_.avail_out > 0) break;
  }
  packed.resize(packed.size() - stream_.avail_out - (last ? kTailSize : 0));
  if (opcode && last && packed.size() >= bytes.size()) {
    // It goes as it is, and so never enters the client's window.
    forget();
    return frameOf(kFinal | opcode, bytes);
  }
  return frameOf((last ? kFinal : 0) | (opcode ? kCompressed : 0) | opcode, packed);
}

}  // namespace picoveb
