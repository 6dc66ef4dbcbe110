// libFuzzer's target for WebSocket frames. Read whole or in pieces, the same bytes must give the same messages.
#include <algorithm>
#include <cstdlib>
#include <string>
#include <vector>

#include "../../native/websocket/frame_parser.h"

namespace {

constexpr size_t kMessageLimit = 300;

std::string transcript(const uint8_t* input, size_t size, size_t pieceSize) {
  picoveb::FrameParser parser(kMessageLimit);
  std::string events, message;
  for (size_t start = 0; start < size; start += pieceSize) {
    // An allocation of its own, so that AddressSanitizer sees any step past the piece.
    std::vector<char> piece(input + start, input + std::min(size, start + pieceSize));
    for (size_t at = 0; at < piece.size();) {
      picoveb::FrameParser::Step step = parser.next(piece.data() + at, piece.size() - at);
      if (step.refusal) return events + "refused " + std::to_string(step.refusal.code);
      if (step.used == 0 || step.used > piece.size() - at) abort();
      at += step.used;
      if (!step.opcode) continue;
      std::string data(step.data, step.size);
      if (step.ascii && std::any_of(data.begin(), data.end(), [](char c) { return c & 0x80; })) abort();
      bool control = step.opcode >= picoveb::FrameParser::kClose;
      if (!control) message += data;
      if (message.size() > kMessageLimit) abort();
      if (step.last) events += std::to_string(step.opcode) + "[" + (control ? data : message) + "]";
      if (step.last && !control) message.clear();
    }
  }
  return events;
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  if (size < 2) return 0;
  if (transcript(data + 1, size - 1, size) != transcript(data + 1, size - 1, data[0] % 17 + 1)) abort();
  return 0;
}
