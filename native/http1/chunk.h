// The framing of a chunked body (RFC 9112 §7.1).
#pragma once

#include <algorithm>
#include <charconv>
#include <cstdint>
#include <string_view>

namespace picoveb {

constexpr std::string_view kLineEnd = "\r\n";
constexpr size_t kChunkFraming = 8 + 2 * kLineEnd.size();

// Each returns the end of what it wrote.
inline char* writeChunkSize(char* out, uint32_t size) {
  return std::copy(kLineEnd.begin(), kLineEnd.end(), std::to_chars(out, out + 8, size, 16).ptr);
}

inline char* writeChunk(char* out, std::string_view bytes) {
  out = std::copy(bytes.begin(), bytes.end(), writeChunkSize(out, bytes.size()));
  return std::copy(kLineEnd.begin(), kLineEnd.end(), out);
}

}  // namespace picoveb
