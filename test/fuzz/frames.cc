// libFuzzer's target for WebSocket frames. Read whole or in pieces, the same bytes must give the same messages.
#include "transcript.h"

namespace {

constexpr size_t kMessageLimit = 300;

Transcript read(std::string_view input, size_t pieceSize) {
  picoveb::FrameParser parser(kMessageLimit);
  return transcribe(parser, kMessageLimit, input, pieceSize, 1);
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  if (size < 2) return 0;
  std::string_view input(reinterpret_cast<const char*>(data) + 1, size - 1);
  Transcript whole = read(input, size), split = read(input, data[0] % 17 + 1);
  if (whole.events != split.events || whole.refusal != split.refusal) abort();
  return 0;
}
