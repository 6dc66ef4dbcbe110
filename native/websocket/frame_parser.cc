#include "frame_parser.h"

#include <algorithm>
#include <cstring>
#include <utility>

namespace picoveb {
namespace {

constexpr uint16_t kProtocolError = 1002, kBadText = 1007, kTooBig = 1009;
constexpr Refusal kTooLarge{kTooBig, "The message is too large"};
constexpr uint8_t kCompressedBit = 0x40;

// RFC 6455 §7.4, and 1012 to 1014 from the IANA registry.
bool maySend(unsigned code) {
  return (code >= 1000 && code <= 1003) || (code >= 1007 && code <= 1014) || (code >= 3000 && code <= 4999);
}

Refusal checkClose(const char* data, size_t size) {
  if (size == 0) return {};
  if (size == 1 || !maySend(static_cast<uint8_t>(data[0]) << 8 | static_cast<uint8_t>(data[1]))) {
    return {kProtocolError, "The close code is not allowed"};
  }
  Utf8Validator reason;
  if (!reason.feed(data + 2, size - 2) || !reason.complete()) return {kBadText, "The close reason is not UTF-8"};
  return {};
}

}  // namespace

FrameParser::Step FrameParser::next(char* data, size_t size, Room& room) {
  Step step;
  if (!inPayload_) {
    while (headerFill_ < 2 && step.used < size) header_[headerFill_++] = data[step.used++];
    if (headerFill_ < 2 || (step.refusal = checkFirstBytes())) return step;
    size_t needed = headerSize();
    while (headerFill_ < needed && step.used < size) header_[headerFill_++] = data[step.used++];
    if (headerFill_ < needed || (step.refusal = beginPayload())) return step;
  }
  if (compressed_ && opcode() < kClose) {
    readCompressed(data, size, room, step);
    return step;
  }
  char* payload = data + step.used;
  size_t count = std::min<uint64_t>(remaining_, size - step.used);
  unmask(payload, count);
  advance(count, step);
  inPayload_ = remaining_ != 0;
  if (opcode() >= kClose) {
    readControl(payload, count, step);
  } else {
    readMessage(payload, count, step);
  }
  return step;
}

size_t FrameParser::headerSize() const {
  uint8_t length = header_[1] & 0x7F;
  return length == 127 ? 14 : length == 126 ? 8 : 6;
}

Refusal FrameParser::checkFirstBytes() const {
  uint8_t code = opcode();
  // RFC 7692 §6.1: only on a message's first frame.
  uint8_t allowed = acceptsCompressed() && (code == kText || code == kBinary) ? kCompressedBit : 0;
  if (header_[0] & 0x70 & ~allowed) return {kProtocolError, "A reserved bit is set"};
  if (!(header_[1] & 0x80)) return {kProtocolError, "A client's frames must be masked"};
  if (code > kPong || (code > kBinary && code < kClose)) return {kProtocolError, "The opcode is unknown"};
  if (code >= kClose) {
    if (!final() || (header_[1] & 0x7F) > 125) return {kProtocolError, "A control frame is fragmented or too long"};
  } else if ((code == kContinuation) != (message_ != 0)) {
    return {kProtocolError, "A fragment is out of place"};
  }
  return {};
}

Refusal FrameParser::beginPayload() {
  size_t maskAt = headerFill_ - 4;
  remaining_ = maskAt == 2 ? header_[1] & 0x7F : 0;
  for (size_t i = 2; i < maskAt; i++) remaining_ = remaining_ << 8 | header_[i];
  memcpy(mask_, header_ + maskAt, 4);
  headerFill_ = controlSize_ = 0;
  if (remaining_ >> 63) return {kProtocolError, "The frame's length is negative"};
  if (opcode() >= kClose) return {};
  if (opcode() != kContinuation) {
    message_ = opcode();
    messageSize_ = inflatedSize_ = 0;
    compressed_ = header_[0] & kCompressedBit;
  }
  // Compression can make a message larger, and the limit is on what it was before.
  if (remaining_ > (compressed_ ? 2 * messageLimit_ + 1024 : messageLimit_) - messageSize_) return kTooLarge;
  messageSize_ += remaining_;
  return {};
}

void FrameParser::unmask(char* data, size_t size) const {
  uint32_t half;
  memcpy(&half, mask_, 4);
  const uint64_t wide = uint64_t{half} << 32 | half;
  size_t i = 0;
  for (uint64_t word; i + 8 <= size; i += 8) {
    memcpy(&word, data + i, 8);
    word ^= wide;
    memcpy(data + i, &word, 8);
  }
  for (; i < size; i++) data[i] ^= mask_[i % 4];
}

void FrameParser::advance(size_t size, Step& step) {
  step.used += size;
  remaining_ -= size;
  if (remaining_ == 0) return;
  // The next piece of this frame goes on where the mask stopped.
  uint8_t twice[8];
  for (size_t i = 0; i < sizeof twice; i++) twice[i] = mask_[i % 4];
  memcpy(mask_, twice + size % 4, 4);
}

void FrameParser::readControl(const char* data, size_t size, Step& step) {
  memcpy(control_ + controlSize_, data, size);
  controlSize_ += size;
  if (inPayload_ || (opcode() == kClose && (step.refusal = checkClose(control_, controlSize_)))) return;
  step.opcode = opcode();
  step.data = control_;
  step.size = controlSize_;
  step.last = true;
}

void FrameParser::readCompressed(const char* data, size_t size, Room& room, Step& step) {
  if (!inflater_) inflater_ = std::make_unique<Inflater>();
  if (std::exchange(heldBack_, false)) step.used++;
  const char* start = room.data;
  do {
    // A copy, since what does not fit the room must stay masked for the next call.
    char slice[4096];
    size_t count = std::min<uint64_t>({remaining_, size - step.used, sizeof slice});
    memcpy(slice, data + step.used, count);
    unmask(slice, count);
    advance(inflater_->feed({slice, count}, room), step);
  } while (remaining_ > 0 && step.used < size && room.size > 0 && !inflater_->failed());
  // Only input that is left brings another call, so the frame's last byte is left while output is owed for it.
  heldBack_ = remaining_ == 0 && final() && !inflater_->finish(room);
  step.used -= heldBack_;
  inPayload_ = remaining_ > 0 || heldBack_;
  inflatedSize_ += room.data - start;
  if (inflatedSize_ > messageLimit_) {
    step.refusal = kTooLarge;
  } else {
    readMessage(start, room.data - start, step);
    if (inflater_->failed() && !step.refusal) step.refusal = {kBadText, "The compressed data is damaged"};
  }
  if (step.refusal || (step.last && context_ != Context::Kept)) inflater_.reset();
}

void FrameParser::readMessage(const char* data, size_t size, Step& step) {
  step.last = !inPayload_ && final();
  if (message_ == kText) {
    step.ascii = text_.complete() && isAscii(data, size);
    if (!step.ascii && (!text_.feed(data, size) || (step.last && !text_.complete()))) {
      step.refusal = {kBadText, "The text is not UTF-8"};
      return;
    }
  }
  if (size || step.last) step.opcode = message_;
  step.data = data;
  step.size = size;
  if (step.last) message_ = 0;
}

}  // namespace picoveb
