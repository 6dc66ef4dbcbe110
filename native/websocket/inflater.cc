#include "inflater.h"

namespace picoveb {
namespace {

// The end of the empty block that the sender took off.
constexpr std::string_view kTail("\x00\x00\xFF\xFF", 4);
// z_stream::data_type, when a block's header is next and no bit of it has been read.
constexpr int kBeforeBlock = 128;

}  // namespace

// The largest window reads what any smaller one wrote.
Inflater::Inflater() : failed_(inflateInit2(&stream_, -MAX_WBITS) != Z_OK) {}

Inflater::~Inflater() { inflateEnd(&stream_); }

size_t Inflater::feed(std::string_view input, Room& room) {
  stream_.next_in = reinterpret_cast<Bytef*>(const_cast<char*>(input.data()));
  stream_.avail_in = input.size();
  stream_.next_out = reinterpret_cast<Bytef*>(room.data);
  stream_.avail_out = room.size;
  while (!failed_) {
    int result = inflate(&stream_, Z_SYNC_FLUSH);
    if (result == Z_STREAM_END) {
      // More may follow a block with BFINAL, and refer to what came before it (§7.2.3.4). This reset keeps the window.
      inflateResetKeep(&stream_);
      betweenBlocks_ = true;
      if (stream_.avail_in > 0) continue;
    } else if (result == Z_OK) {
      betweenBlocks_ = stream_.data_type == kBeforeBlock;
    } else {
      failed_ = result != Z_BUF_ERROR;
    }
    break;
  }
  room = {reinterpret_cast<char*>(stream_.next_out), stream_.avail_out};
  return input.size() - stream_.avail_in;
}

bool Inflater::finish(Room& room) {
  // zlib may have taken the last byte and still owe what it stands for.
  feed({}, room);
  if (room.size == 0 && !betweenBlocks_) return false;
  // Some senders end on a block with BFINAL, or leave the tail on. Another would begin a block that never ends.
  // But a tail that has begun goes in whole, or the verdict would depend on where the room ran out.
  if (!betweenBlocks_ || tailUsed_ > 0) tailUsed_ += feed(kTail.substr(tailUsed_), room);
  if (room.size == 0 && !betweenBlocks_) return false;
  failed_ = failed_ || !betweenBlocks_;
  tailUsed_ = 0;
  return true;
}

}  // namespace picoveb
