// libFuzzer's target for compressed frames. The input is a recipe for a client's messages, since chance alone seldom
// writes DEFLATE. Sound ones must arrive as they were. Damaged ones must fare the same however they are split.
#include <fuzzer/FuzzedDataProvider.h>

#include "../../native/websocket/deflater.h"
#include "transcript.h"

namespace {

using picoveb::FrameParser;

constexpr size_t kMessageLimit = 6000;
constexpr uint8_t kFinal = 0x80, kCompressed = 0x40;

std::string clientFrame(uint8_t first, std::string_view payload) {
  const std::string mask = "\x37\xfa\x21\x3d";
  std::string frame{char(first), '\xfe', char(payload.size() >> 8), char(payload.size())};
  if (payload.size() < 126) frame = {char(first), char(0x80 | payload.size())};
  frame += mask;
  for (size_t i = 0; i < payload.size(); i++) frame += payload[i] ^ mask[i % 4];
  return frame;
}

struct Client {
  FuzzedDataProvider& recipe;
  const bool keepsContext = recipe.ConsumeBool();
  picoveb::Deflater deflater{recipe.ConsumeIntegralInRange(1, 9), recipe.ConsumeIntegralInRange(8, 15)};
  std::string wire{};
  Transcript expected{};
  bool sound = true;

  void send() {
    std::string word = recipe.ConsumeRandomLengthString(200), message;
    for (int count = recipe.ConsumeIntegralInRange(1, 64); count > 0; count--) message += word;
    if (message.empty()) return;
    if (!keepsContext) deflater.forget();
    std::string made = deflater.frame(FrameParser::kBinary, true, message);
    uint8_t first = made[0] & ~kFinal;
    std::string payload = made.substr(made[1] == 126 ? 4 : 2);
    switch (recipe.ConsumeIntegralInRange(0, 7)) {
      case 5:
        payload[recipe.ConsumeIntegralInRange<size_t>(0, payload.size() - 1)] ^= recipe.ConsumeIntegral<char>();
        sound = false;
        break;
      case 6:
        payload.resize(recipe.ConsumeIntegralInRange<size_t>(0, payload.size()));
        [[fallthrough]];
      case 7:
        payload += word;
        first = kCompressed | (recipe.ConsumeBool() ? FrameParser::kText : FrameParser::kBinary);
        sound = false;
    }
    for (std::string_view rest = payload; !(first & kFinal);) {
      bool last = !recipe.ConsumeBool();
      size_t size = last ? rest.size() : recipe.ConsumeIntegralInRange<size_t>(0, rest.size());
      wire += clientFrame(first | (last ? kFinal : 0), rest.substr(0, size));
      rest.remove_prefix(size);
      first = last ? kFinal : 0;
    }
    if (message.size() > kMessageLimit) expected.refusal = 1009;
    if (!expected.refusal) expected.events += eventOf(FrameParser::kBinary, message);
  }

  Transcript read(size_t pieceSize, size_t roomSize) const {
    FrameParser parser(kMessageLimit);
    parser.acceptCompressed(keepsContext);
    return transcribe(parser, kMessageLimit, wire, pieceSize, roomSize);
  }
};

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  FuzzedDataProvider recipe(data, size);
  size_t pieceSize = recipe.ConsumeIntegralInRange(1, 40), roomSize = recipe.ConsumeIntegralInRange(1, 256);
  Client client{recipe};
  for (int count = 0; count < 6; count++) client.send();
  Transcript whole = client.read(client.wire.size(), 2 * kMessageLimit), split = client.read(pieceSize, roomSize);
  // Of two faults in one message, the split decides which is met first.
  if (whole.events != split.events || !whole.refusal != !split.refusal) abort();
  if (client.sound && (whole.events != client.expected.events || whole.refusal != client.expected.refusal)) abort();
  return 0;
}
