#include "websocket_reader.h"

namespace picoveb {

size_t WebSocketReader::read(Connection& c, char* data, size_t size) {
  size_t used = 0;
  for (size_t frames = 0; used < size && frames < Inbox::kRecordShare; frames++) {
    FrameParser::Step step = c.frames->next(data + used, size - used);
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
