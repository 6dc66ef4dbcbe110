#include "send_queue.h"

#include <algorithm>
#include <cstring>
#include <utility>

#include "socket.h"

namespace picoveb {
namespace {

constexpr size_t kMergeLimit = 64 * 1024;
constexpr int kVectorParts = 64;

}  // namespace

void SharedBytes::make() {
  if (!make_) return;
  held_ -= bytes_.size();
  bytes_ = std::exchange(make_, nullptr)(bytes_);
  held_ += bytes_.size();
}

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

void SendQueue::appendDeferred(const std::shared_ptr<SharedBytes>& bytes) {
  segments_.push_back({{}, bytes, {}, 0, bytes->view().size(), true});
  unsent_ += bytes->view().size();
}

bool SendQueue::makeFront() {
  if (empty() || ready()) return false;
  Segment& first = segments_.front();
  first.shared->make();
  first.deferred = false;
  unsent_ -= std::exchange(first.end, first.shared->view().size());
  unsent_ += first.end;
  return true;
}

ssize_t SendQueue::sendTo(int fd, size_t& offered) {
  ssize_t sent;
  if (Segment& first = segments_.front(); first.file) {
    offered = std::min<uint64_t>(offered, first.size());
    sent = sendFile(fd, first.file.get(), first.start, offered);
  } else {
    iovec parts[kVectorParts];
    int count = 0;
    size_t total = 0;
    auto next = segments_.begin();
    for (; next != segments_.end() && !next->file && !next->deferred && count < kVectorParts && total < offered;
         ++next) {
      parts[count++] = {next->data(), static_cast<size_t>(next->size())};
      total += next->size();
    }
    offered = total;
    sent = sendVector(fd, parts, count, next != segments_.end() && next->file);
  }
  if (sent > 0) consume(sent);
  return sent;
}

ssize_t SendQueue::moveTo(char* out, size_t size) {
  size_t filled = 0;
  while (filled < size && ready()) {
    Segment& first = segments_.front();
    ssize_t count = std::min<uint64_t>(size - filled, first.size());
    if (first.file) {
      count = pread(first.file.get(), out + filled, count, static_cast<off_t>(first.start));
    } else {
      memcpy(out + filled, first.data(), count);
    }
    // What came before a file's failure still goes out.
    if (count <= 0) break;
    filled += count;
    consume(count);
  }
  return filled ? static_cast<ssize_t>(filled) : -EIO;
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
