#include "output.h"

#include <algorithm>
#include <cstring>

#include "../io/socket.h"

namespace picoveb {
namespace {

// Up to here, copying pieces together costs less than a system call of their own. It is also one TLS record.
constexpr size_t kGatherLimit = 16 * 1024;
constexpr int kVectorParts = 256;

}  // namespace

int32_t Output::share(std::shared_ptr<SharedBytes> bytes) {
  shared_.push_back(std::move(bytes));
  return static_cast<int32_t>(shared_.size() - 1);
}

void Output::enqueue(Connection& c, const Piece& piece, size_t skip) {
  std::string_view rest(piece.data + skip, piece.size - skip);
  if (piece.shared == kNoPiece) {
    c.queue->append(rest);
  } else {
    c.queue->append(rest, shared_[piece.shared]);
  }
}

SendQueue& Output::toQueue(Connection& c, size_t skip) {
  if (!c.queue) c.queue = std::make_unique<SendQueue>();
  c.saidAll = false;
  for (int32_t i = firstOf(c); i != kNoPiece; i = after(c, i)) {
    size_t skipped = std::min<size_t>(skip, pieces_[i].size);
    enqueue(c, pieces_[i], skipped);
    skip -= skipped;
  }
  forget(c);
  return *c.queue;
}

const char* Output::gather(const Connection& c, char* out) const {
  if (inOnePiece(c)) return pieces_[c.lastPiece].data;
  char* end = out;
  for (int32_t i = firstOf(c); i != kNoPiece; i = after(c, i)) {
    end = std::copy_n(pieces_[i].data, pieces_[i].size, end);
  }
  return out;
}

bool Output::prepare(Connection& c) {
  std::string_view bytes;
  if (c.tls) {
    if (c.pendingBytes > kGatherLimit) {
      toQueue(c);
      return true;
    }
    char plain[kGatherLimit];
    if (!c.tls->seal(gather(c, plain), c.pendingBytes)) return false;
    forget(c);
    bytes = c.tls->output;
  } else {
    bool whole = inOnePiece(c);
    if (!whole && (c.pendingBytes > kGatherLimit || gatheredUsed_ + c.pendingBytes > kArenaSize)) {
      c.saidAll = false;
      return sendScattered(c);
    }
    bytes = {gather(c, gathered_.get() + gatheredUsed_), c.pendingBytes};
    // The FIN then goes in the same segment.
    if (c.closesAtOnce() && bytes.size() <= kGatherLimit) {
      return complete(c, sendBytes(c.fd.get(), bytes.data(), bytes.size(), true));
    }
    c.saidAll = false;
    if (!whole) gatheredUsed_ += c.pendingBytes;
  }
  batch_.push_back({c.fd.get(), c.id, const_cast<char*>(bytes.data()), static_cast<uint32_t>(bytes.size()), 0});
  return true;
}

bool Output::sendScattered(Connection& c) {
  iovec parts[kVectorParts];
  int count = 0;
  for (int32_t i = firstOf(c); i != kNoPiece && count < kVectorParts; i = after(c, i)) {
    parts[count++] = {const_cast<char*>(pieces_[i].data), pieces_[i].size};
  }
  return complete(c, sendVector(c.fd.get(), parts, count, false));
}

bool Output::complete(Connection& c, ssize_t result) {
  if (result < 0 && !wouldBlock(result)) return false;
  size_t sent = std::max<ssize_t>(result, 0);
  c.sent = true;
  if (c.tls) {
    c.tls->output.erase(0, sent);
    if (!c.tls->output.empty()) toQueue(c);
  } else if (sent < c.pendingBytes) {
    toQueue(c, sent);
  } else {
    forget(c);
  }
  return true;
}

void Output::clear() {
  arenaUsed_ = gatheredUsed_ = 0;
  pieces_.clear();
  shared_.clear();
  batch_.clear();
}

}  // namespace picoveb
