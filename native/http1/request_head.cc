#include "request_head.h"

#include <algorithm>
#include <array>
#include <cstring>
#include <string_view>

#include "../protocol.h"
#include "../text.h"

namespace picoveb {
namespace {

constexpr std::array<bool, 256> tableOf(std::string_view others) {
  std::array<bool, 256> table{};
  for (int c = 0; c < 26; c++) table['a' + c] = table['A' + c] = true;
  for (int c = '0'; c <= '9'; c++) table[c] = true;
  for (char c : others) table[static_cast<unsigned char>(c)] = true;
  return table;
}

// RFC 3986 §3.2.2, with the port.
constexpr auto kHostBytes = tableOf("-._~!$&'()*+,;=%:[]");
// Path bytes that need neither decoding nor a look at their neighbours.
constexpr auto kPlainBytes = tableOf("-._~!$&'()*+,;=:@");

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "The masks below count bytes from the low end");
constexpr uint64_t kOnes = 0x0101010101010101u, kHighBits = kOnes * 0x80;

// The high bit of each byte of `word` that is from `least` to `most`, which are ASCII.
constexpr uint64_t within(uint64_t word, char least, char most) {
  uint64_t low = word & ~kHighBits;
  return (low + kOnes * (0x80 - least)) & ~(low + kOnes * (0x7F - most)) & ~word & kHighBits;
}

inline char* firstControl(char* at, char* end) {
  using Bytes = unsigned char __attribute__((vector_size(16)));
  for (Bytes bytes; end - at >= 16; at += 16) {
    memcpy(&bytes, at, 16);
    auto controls = (bytes < 0x20) | (bytes == 0x7F);
    uint64_t halves[2];
    memcpy(halves, &controls, 16);
    if (halves[0] | halves[1])
      return at + (halves[0] ? __builtin_ctzll(halves[0]) : 64 + __builtin_ctzll(halves[1])) / 8;
  }
  return std::find_if(at, end, [](unsigned char c) { return c < 0x20 || c == 0x7F; });
}

// Returns the line's LF, or null. A line is usual if its only control characters are the CRLF.
inline char* endOfLine(char* line, char* end, bool& usual) {
  char* control = firstControl(line, end);
  if (end - control >= 2 && control[0] == '\r' && control[1] == '\n') return control + 1;
  usual = false;
  return static_cast<char*>(memchr(control, '\n', end - control));
}

// Puts a header's name in lower case and hashes it, eight bytes at a time. Returns its colon, or else `newline`. A name
// is usual if it has only letters, digits and hyphens.
inline char* lowerName(char* at, char* newline, uint64_t& hash, bool& usual) {
  for (; at < newline; at += 8) {
    size_t size = std::min<size_t>(newline - at, 8);
    uint64_t word = 0;
    size == 8 ? memcpy(&word, at, 8) : memcpy(&word, at, size);
    uint64_t differences = word ^ kOnes * ':';
    uint64_t colons = (differences - kOnes) & ~differences & kHighBits;
    uint64_t name = colons ? ((colons & -colons) >> 7) - 1 : ~uint64_t{0};
    word |= within(word, 'A', 'Z') >> 2 & name;
    usual &= !(~(within(word, 'a', 'z') | within(word, '0', '9') | within(word, '-', '-')) & kHighBits & name);
    size == 8 ? memcpy(at, &word, 8) : memcpy(at, &word, size);
    hash = (hash + (word & name)) * 0x9E3779B97F4A7C15u;
    if (colons) return at + __builtin_ctzll(colons) / 8;
  }
  return newline;
}

// `newline` is the line's LF. Returns whether the line is a usual head's.
bool scanRequestLine(const char* line, const char* newline, RequestHead& head) {
  constexpr std::string_view kVersion = " HTTP/1.1\r";
  const char* target = line;
  while (target < newline && *target++ != ' ') continue;
  // llhttp skips more spaces on either side of the target, and here they would become part of it.
  if (static_cast<size_t>(newline - target) <= kVersion.size() || *target == ' ' ||
      memcmp(newline - kVersion.size(), " HTTP/", 6) != 0 || *(newline - kVersion.size() - 1) == ' ') {
    head.refusal = {400, "The request line is malformed"};
    return false;
  }
  const char* end = newline - kVersion.size();
  if (end[6] != '1') head.refusal = {505, "This server speaks HTTP/1.1 and HTTP/1.0"};
  if (end[8] == '0') head.flags |= EventFlag::Http10;

  bool plain = *target == '/';
  const char* p = target;
  for (; p < end && *p != '?'; p++) {
    if (kPlainBytes[static_cast<unsigned char>(*p)]) continue;
    bool endsPath = p + 1 == end || p[1] == '?';
    if (*p != '/' || p[1] == '/' || p[1] == '.' || (endsPath && p != target)) plain = false;
  }
  if (plain) head.flags |= EventFlag::PlainPath;
  head.pathEnd = p - line;
  head.targetEnd = end - line;
  return memcmp(line, "GET /", 5) == 0 && memcmp(end, kVersion.data(), kVersion.size()) == 0 &&
         std::all_of(target, end, [](unsigned char c) { return c > ' ' && c < 0x7F && c != '#'; });
}

}  // namespace

void scanHead(char* data, size_t size, RequestHead& head) {
  head = {};
  head.data = data;
  char* const end = data + size;
  bool usual = true;
  char* newline = endOfLine(data, end, usual);
  if (!newline) return;
  usual &= scanRequestLine(data, newline, head);

  int hosts = 0, codings = 0;
  uint64_t seen[8] = {};
  for (;;) {
    char* line = newline + 1;
    if (end - line >= 2 && line[0] == '\r' && line[1] == '\n') break;
    newline = endOfLine(line, end, usual);
    if (!newline) return;
    head.headerCount++;

    uint64_t hash = 0;
    char* colon = lowerName(line, newline, hash, usual);
    usual &= colon != line && colon != newline;
    if (colon == newline) continue;
    hash >>= 55;
    if (seen[hash >> 6] >> (hash & 63) & 1) head.flags |= EventFlag::Repeats;
    seen[hash >> 6] |= uint64_t{1} << (hash & 63);

    std::string_view name(line, colon - line);
    if (name == "host") {
      hosts++;
      for (char c : valueOf(colon + 1, newline)) {
        if (!kHostBytes[static_cast<unsigned char>(c)]) head.refusal = {400, "The Host header is not a host"};
      }
    } else if (name == "expect") {
      head.flags |= EventFlag::Expect;
    } else if (name == "transfer-encoding") {
      head.chunked = ++codings == 1 && sameIgnoringCase(valueOf(colon + 1, newline), "chunked");
      usual = false;
    } else if (name == "connection") {
      usual &= sameIgnoringCase(valueOf(colon + 1, newline), "keep-alive");
    } else if (name == "content-length" || name == "upgrade" || name == "proxy-connection") {
      // With the two above, these are all the headers that llhttp reads.
      usual = false;
    }
  }
  head.size = newline + 3 - data;

  if (head.refusal) return;
  head.usual = usual;
  bool http10 = head.flags & EventFlag::Http10;
  // RFC 9112 §3.2 and §6.1.
  if (hosts > 1) head.refusal = {400, "The Host header is repeated"};
  if (hosts == 0 && !http10) head.refusal = {400, "The Host header is missing"};
  if (codings && !head.chunked) head.refusal = {400, "The only transfer coding that this server reads is chunked"};
  if (codings && http10) head.refusal = {400, "HTTP/1.0 has no transfer codings"};
}

bool declaresBody(const RequestHead& head) {
  constexpr std::string_view kName = "\ncontent-length:";
  std::string_view text(head.data, head.size);
  size_t at = text.find(kName);
  return head.chunked || (at != text.npos && text[text.find_first_not_of("0 \t", at + kName.size())] != '\r');
}

}  // namespace picoveb
