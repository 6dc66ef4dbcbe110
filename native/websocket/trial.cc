#include "trial.h"

#include "../symbol.h"
#include "deflater.h"
#include "inflater.h"

namespace picoveb {
namespace {

using namespace std::string_view_literals;

// What the payload stands for, or nothing.
std::string inflated(Inflater& inflater, std::string_view payload) {
  char text[128];
  Room room{text, sizeof text};
  bool whole = inflater.feed(payload, room) == payload.size() && inflater.finish(room) && !inflater.failed();
  return whole ? std::string(text, room.data) : "";
}

}  // namespace

std::string tryZlib() {
  if (const char* missing = firstMissing({"deflate", "deflateBound", "deflateEnd", "deflateInit2_", "deflateReset",
                                          "inflate", "inflateEnd", "inflateInit2_", "inflateResetKeep"})) {
    return notExported(missing);
  }
  // Another major version or another z_stream fails here, where a Deflater would end the process.
  Inflater inflater;
  // RFC 7692 §7.2.3.4 and §7.2.3.2. The second refers to the first across its BFINAL, which takes inflateResetKeep(),
  // and that is not in zlib's manual.
  for (std::string_view hello : {"\xf3\x48\xcd\xc9\xc9\x07\x00\x00"sv, "\xf2\x00\x11\x00\x00"sv}) {
    if (inflated(inflater, hello) != "Hello") return "it misread a known message";
  }
  const std::string text(100, 'x');
  const std::string frame = Deflater(1, 9).frame(1, true, text);
  return inflated(inflater, std::string_view(frame).substr(2)) == text ? "" : "it miswrote a known message";
}

}  // namespace picoveb
