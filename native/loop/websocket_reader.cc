#include "websocket_reader.h"

#include <algorithm>

namespace picoveb {
namespace {

// Blocks that give no output cost time too, so a turn also bounds how much input one connection has inflated.
constexpr size_t kCompressedShare = 32 * 1024;

// The first of a turn get a large share and the others a small one, so that a few floods shut nobody out. The end of
// the inbox is left to those who do not compress.
size_t inflatedShare(size_t copied) { return copied < 256 * 1024 ? 128 * 1024 : copied < 768 * 1024 ? 2048 : 0; }

}  // namespace

size_t WebSocketReader::read(Connection& c, char* data, size_t size) {
  FrameParser& parser = c.frames->parser;
  const bool inflates = parser.acceptsCompressed();
  const size_t end = inflates ? std::min(size, kCompressedShare) : size;
  Room room{nullptr, inflates ? inflatedShare(inbox_.copied()) : 1};
  size_t used = 0;
  for (size_t frames = 0; used < end && room.size > 0 && frames < Inbox::kRecordShare; frames++) {
    room.data = inbox_.copyArea();
    FrameParser::Step step = parser.next(data + used, end - used, room);
    inbox_.claim(room.data - inbox_.copyArea());
    used += step.used;
    if (step.refusal) {
      connections_.refuse(c, step.refusal);
      return size;
    }
    if (!step.opcode || step.opcode == FrameParser::kPong) continue;
    uint32_t flags = (step.last ? EventFlag::Last : 0) | (step.ascii ? EventFlag::Ascii : 0);
    Record& record = inbox_.add(Event::Frame, c.id, step.opcode, flags);
    if (step.opcode < FrameParser::kClose) {
      inbox_.point(record, step.data, step.size);
      continue;
    }
    inbox_.copy(record, {step.data, step.size});
    if (step.opcode == FrameParser::kClose) {
      c.input = Input::Discard;
      return size;
    }
  }
  return used;
}

}  // namespace picoveb
