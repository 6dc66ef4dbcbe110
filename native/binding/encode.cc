// V8 encodes a string that is not all ASCII one character at a time. Most such text is nearly all ASCII, and this takes
// those runs in blocks.
#include "encode.h"

#include <algorithm>
#include <cstring>
#include <vector>

namespace picoveb {
namespace {

constexpr size_t kBlock = 16;

// Loops of a fixed length over copies, which compilers turn into vector instructions.
bool narrowBlock(const char16_t* units, char* out) {
  uint64_t words[kBlock / 4], seen = 0;
  memcpy(words, units, sizeof words);
  for (uint64_t word : words) seen |= word;
  if (seen & 0xFF80FF80FF80FF80u) return false;
  char bytes[kBlock];
  for (size_t i = 0; i < kBlock; i++) bytes[i] = static_cast<char>(units[i]);
  memcpy(out, bytes, kBlock);
  return true;
}

// Takes one character that is not ASCII. The text ends in a NUL, so a surrogate always has a unit behind it.
inline void encodeWide(const char16_t*& at, char*& out) {
  uint32_t code = *at++;
  if (code < 0x800) {
    *out++ = 0xC0 | code >> 6;
  } else if ((code & 0xF800) != 0xD800) {
    *out++ = 0xE0 | code >> 12;
    *out++ = 0x80 | (code >> 6 & 0x3F);
  } else if (code < 0xDC00 && (*at & 0xFC00) == 0xDC00) {
    code = 0x10000 + ((code & 0x3FF) << 10 | (*at++ & 0x3FF));
    *out++ = 0xF0 | code >> 18;
    *out++ = 0x80 | (code >> 12 & 0x3F);
    *out++ = 0x80 | (code >> 6 & 0x3F);
  } else {
    out = std::copy_n("\xEF\xBF\xBD", 3, out);
    return;
  }
  *out++ = 0x80 | (code & 0x3F);
}

char* encode(const char16_t* at, const char16_t* end, char* out) {
  while (at < end) {
    for (; static_cast<size_t>(end - at) >= kBlock && narrowBlock(at, out); at += kBlock) out += kBlock;
    while (at < end && *at < 0x80) *out++ = static_cast<char>(*at++);
    while (*at >= 0x80) encodeWide(at, out);
  }
  return out;
}

}  // namespace

Napi::Value encodeUtf8(const Napi::CallbackInfo& info) {
  static thread_local std::vector<char16_t> units;
  Napi::Env env = info.Env();
  void* bytes = nullptr;
  size_t size = 0, length = 0;
  uint32_t at = 0;
  if (napi_get_value_string_utf16(env, info[0], nullptr, 0, &length) != napi_ok ||
      napi_get_buffer_info(env, info[1], &bytes, &size) != napi_ok ||
      napi_get_value_uint32(env, info[2], &at) != napi_ok || at + 3 * length > size) {
    napi_throw_range_error(env, nullptr, "encodeUtf8() takes a string, and a buffer with room for it");
    return {};
  }
  if (units.size() <= length) units.resize(length + 1);
  napi_get_value_string_utf16(env, info[0], units.data(), length + 1, &length);
  char* start = static_cast<char*>(bytes) + at;
  return Napi::Number::New(env, encode(units.data(), units.data() + length, start) - start);
}

}  // namespace picoveb
