// Collects a turn's bytes for each connection, and sends them with one operation for each.
#pragma once

#include <memory>
#include <string_view>
#include <vector>

#include "../io/batch_io.h"
#include "connection.h"

namespace picoveb {

class Output {
 public:
  static constexpr size_t kArenaSize = 1024 * 1024;

  // What one command may put into the arena.
  static constexpr size_t kCommandRoom = 16 * 1024;

  // Where a command may write its framing. What it commits stays until clear().
  char* room() { return arena_.get() + arenaUsed_; }
  void commit(size_t size) { arenaUsed_ += size; }
  // Keeps published bytes until clear(), and names them for write().
  int32_t share(std::shared_ptr<SharedBytes> bytes);
  // What has been collected must be sent before the next command.
  bool crowded(size_t room = kCommandRoom) const {
    return pieces_.size() >= kPieceLimit || arenaUsed_ > kArenaSize - room;
  }

  // The bytes are not copied, and must stay as they are until clear().
  void write(Connection& c, std::string_view bytes, int32_t shared = kNoPiece) {
    if (c.queue) return enqueue(c, {bytes.data(), static_cast<uint32_t>(bytes.size()), kNoPiece, shared}, 0);
    c.pendingBytes += bytes.size();
    int32_t index = static_cast<int32_t>(pieces_.size()), first = index;
    if (c.lastPiece != kNoPiece) {
      Piece& last = pieces_[c.lastPiece];
      if (last.data + last.size == bytes.data() && last.shared == shared) {
        last.size += bytes.size();
        return;
      }
      first = std::exchange(last.next, index);
    }
    c.lastPiece = index;
    pieces_.push_back({bytes.data(), static_cast<uint32_t>(bytes.size()), first, shared});
  }

  static void forget(Connection& c) {
    c.lastPiece = kNoPiece;
    c.pendingBytes = 0;
  }

  // Moves the connection's pending bytes, but for the first `skip`, into its queue, which it makes if need be.
  SendQueue& toQueue(Connection& c, size_t skip = 0);

  // Each returns false if the connection is broken. prepare() sends at once what does not suit the batch.
  bool prepare(Connection& c);
  bool complete(Connection& c, ssize_t result);
  std::vector<Transfer>& batch() { return batch_; }
  void clear();

 private:
  static constexpr size_t kPieceLimit = 64 * 1024;

  // A connection's pieces form a ring, so the last one leads to the first.
  struct Piece {
    const char* data;
    uint32_t size;
    int32_t next, shared;
  };

  bool inOnePiece(const Connection& c) const { return pieces_[c.lastPiece].next == c.lastPiece; }
  int32_t firstOf(const Connection& c) const { return c.lastPiece == kNoPiece ? kNoPiece : pieces_[c.lastPiece].next; }
  int32_t after(const Connection& c, int32_t i) const { return i == c.lastPiece ? kNoPiece : pieces_[i].next; }
  void enqueue(Connection& c, const Piece& piece, size_t skip);
  const char* gather(const Connection& c, char* out) const;
  bool sendScattered(Connection& c);

  std::unique_ptr<char[]> arena_{new char[kArenaSize]}, gathered_{new char[kArenaSize]};
  size_t arenaUsed_ = 0, gatheredUsed_ = 0;
  std::vector<Piece> pieces_;
  std::vector<std::shared_ptr<SharedBytes>> shared_;
  std::vector<Transfer> batch_;
};

}  // namespace picoveb
