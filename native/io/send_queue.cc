#include "send_queue.h"

#include <algorithm>
#include <cstring>

#include "../tls/session.h"
#include "socket.h"

namespace picoveb {
namespace {

constexpr size_t kTurnShare = 2 * 1024 * 1024;
// Encryption costs several times what sending does.
constexpr size_t kTlsTurnShare = 256 * 1024;
constexpr size_t kSealSize = 64 * 1024;
constexpr size_t kMergeLimit = 64 * 1024;
constexpr int kVectorParts = 64;

}  // namespace

void SendQueue::append(std::string_view bytes) {
  if (bytes.empty()) return;
  if (segments_.empty() || segments_.back().own.empty() || segments_.back().end + bytes.size() > kMergeLimit) {
    segments_.emplace_back();
  }
  Segment& last = segments_.back();
  last.own.append(bytes);
  last.end += bytes.size();
  unsent_ += bytes.size();
  owned_ += bytes.size();
}

void SendQueue::append(std::string_view bytes, const std::shared_ptr<SharedBytes>& owner) {
  // A reference would be larger than so few bytes.
  if (bytes.size() <= sizeof(Segment)) return append(bytes);
  uint64_t start = bytes.data() - owner->view().data();
  segments_.push_back({{}, owner, {}, start, start + bytes.size()});
  unsent_ += bytes.size();
}

void SendQueue::appendFile(Descriptor file, uint64_t offset, uint64_t size) {
  if (size == 0) return;
  segments_.push_back({{}, nullptr, std::move(file), offset, offset + size});
  unsent_ += size;
  unsentInFiles_ += size;
}

SendQueue::Result SendQueue::pump(int fd, TlsSession* tls, bool& progressed) {
  size_t share = tls ? kTlsTurnShare : kTurnShare;
  while (!segments_.empty() || (tls && !tls->output.empty())) {
    if (share == 0) return Result::Blocked;
    size_t offered = share;
    ssize_t sent = tls ? sendSealed(fd, *tls, offered) : sendPlain(fd, offered);
    if (wouldBlock(sent)) return Result::Blocked;
    // Nothing sent means that a file is shorter than its response promised.
    if (sent == 0 || sent == -EIO) return Result::FileFailed;
    if (sent < 0) return Result::Failed;
    progressed = true;
    if (static_cast<size_t>(sent) < offered) return Result::Blocked;
    share -= std::min<size_t>(share, sent);
  }
  return Result::Empty;
}

ssize_t SendQueue::sendPlain(int fd, size_t& offered) {
  ssize_t sent;
  if (Segment& first = segments_.front(); first.file) {
    offered = std::min<uint64_t>(offered, first.size());
    sent = sendFile(fd, first.file.get(), first.start, offered);
  } else {
    iovec parts[kVectorParts];
    int count = 0;
    size_t total = 0;
    auto next = segments_.begin();
    for (; next != segments_.end() && !next->file && count < kVectorParts && total < offered; ++next) {
      parts[count++] = {next->data(), static_cast<size_t>(next->size())};
      total += next->size();
    }
    offered = total;
    sent = sendVector(fd, parts, count, next != segments_.end() && next->file);
  }
  if (sent > 0) consume(sent);
  return sent;
}

ssize_t SendQueue::sendSealed(int fd, TlsSession& tls, size_t& offered) {
  if (tls.output.empty()) {
    char plain[kSealSize];
    size_t filled = 0;
    while (filled < kSealSize && !segments_.empty()) {
      Segment& first = segments_.front();
      ssize_t count = std::min<uint64_t>(kSealSize - filled, first.size());
      if (first.file) {
        count = pread(first.file.get(), plain + filled, count, static_cast<off_t>(first.start));
      } else {
        memcpy(plain + filled, first.data(), count);
      }
      if (count <= 0) return -EIO;
      filled += count;
      consume(count);
    }
    if (!tls.seal(plain, filled)) return -EPROTO;
  }
  offered = tls.output.size();
  ssize_t sent = sendBytes(fd, tls.output.data(), offered);
  if (sent > 0) tls.output.erase(0, sent);
  return sent;
}

void SendQueue::consume(uint64_t size) {
  unsent_ -= size;
  while (size > 0) {
    Segment& first = segments_.front();
    uint64_t count = std::min(size, first.size());
    first.start += count;
    size -= count;
    if (first.file) unsentInFiles_ -= count;
    if (first.size() > 0) break;
    owned_ -= first.own.size();
    segments_.pop_front();
  }
}

}  // namespace picoveb
