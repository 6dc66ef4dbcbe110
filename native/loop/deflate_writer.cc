#include "deflate_writer.h"

namespace picoveb {

void DeflateWriter::write(Connection& c, std::string_view bytes, Detail detail) {
  if (!admits(c, detail)) return;
  std::unique_ptr<Deflater>& own = c.frames->deflater;
  std::shared_ptr<SharedBytes> frame;
  if (detail.keepsContext() && detail.whole()) {
    if (!own) own = std::make_unique<Deflater>(detail.level(), detail.windowBits());
    frame = connections_.hold(own->frame(detail.opcode(), true, bytes));
  } else {
    if (own) own->forget();
    frame = frameForAnyone(bytes, detail);
  }
  send(c, frame, sender_.output().share(frame));
}

void DeflateWriter::publish(const std::vector<uint32_t>* members, std::string_view bytes, Detail detail,
                            uint32_t except) {
  if (!members) return;
  std::shared_ptr<SharedBytes> frame = frameForAnyone(bytes, detail);
  int32_t shared = sender_.output().share(frame);
  for (uint32_t id : *members) {
    Connection* c = connections_.find(id);
    if (!c || id == except || !admits(*c, detail)) continue;
    // The client's window gets bytes that this one has not seen.
    if (c->frames->deflater) c->frames->deflater->forget();
    send(*c, frame, shared);
  }
}

// A large message would hold up the loop. So its fragments wait, and a turn compresses one for a socket that has room.
std::shared_ptr<SharedBytes> DeflateWriter::frameForAnyone(std::string_view bytes, Detail detail) {
  auto compress = [this, detail](std::string_view plain) {
    Deflater& deflater = common_.try_emplace(detail.settings(), detail.level(), detail.windowBits()).first->second;
    deflater.forget();
    return deflater.frame(detail.opcode(), detail.last(), plain);
  };
  if (detail.whole()) return connections_.hold(compress(bytes));
  std::shared_ptr<SharedBytes> fragment = connections_.hold(std::string(bytes));
  fragment->defer(compress);
  return fragment;
}

// Nothing may follow a close frame. The backlog is tested before a message, never inside one.
bool DeflateWriter::admits(Connection& c, Detail detail) {
  if (c.phase != Phase::Open || c.mode != Mode::WebSocket) return false;
  connections_.touch(c);
  return !detail.opcode() || sender_.admitsMessage(c);
}

void DeflateWriter::send(Connection& c, const std::shared_ptr<SharedBytes>& frame, int32_t shared) {
  if (frame->deferred()) return sender_.output().toQueue(c).appendDeferred(frame);
  sender_.write(c, frame->view(), shared);
}

}  // namespace picoveb
