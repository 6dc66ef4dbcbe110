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

  // Room for a response's head, valid until clear(). Null when the turn's output must be sent first.
  char* reserve(size_t size) { return arenaUsed_ + size <= kArenaSize ? arena_.get() + arenaUsed_ : nullptr; }
  void commit(size_t size) { arenaUsed_ += size; }
  // Keeps published bytes until clear(), and names them for write().
  int32_t share(std::shared_ptr<SharedBytes> bytes);
  bool crowded() const { return pieces_.size() >= kPieceLimit; }

  // The bytes are not copied, and must stay as they are until clear().
  void write(Connection& c, std::string_view bytes, int32_t shared = kNoPiece) {
    if (c.queue) return enqueue(c, {bytes.data(), static_cast<uint32_t>(bytes.size()), kNoPiece, shared}, 0);
    c.pendingBytes += bytes.size();
    int32_t index = static_cast<int32_t>(pieces_.size());
    if (c.lastPiece == kNoPiece) {
      c.firstPiece = index;
    } else if (Piece& last = pieces_[c.lastPiece]; last.data + last.size == bytes.data() && last.shared == shared) {
      last.size += bytes.size();
      return;
    } else {
      last.next = index;
    }
    c.lastPiece = index;
    pieces_.push_back({bytes.data(), static_cast<uint32_t>(bytes.size()), kNoPiece, shared});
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

  struct Piece {
    const char* data;
    uint32_t size;
    int32_t next, shared;
  };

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
