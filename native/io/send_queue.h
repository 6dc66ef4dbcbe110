// What a connection could not send at once. It exists only while there is some.
#pragma once

#include <sys/types.h>

#include <cstdint>
#include <deque>
#include <functional>
#include <memory>
#include <string>
#include <string_view>

#include "descriptor.h"

namespace picoveb {

// Published bytes, which all the subscribers that fall behind share. They count once against the memory limit.
class SharedBytes {
 public:
  SharedBytes(std::string bytes, size_t& held) : bytes_(std::move(bytes)), held_(held) { held_ += bytes_.size(); }
  SharedBytes(const SharedBytes&) = delete;
  ~SharedBytes() { held_ -= bytes_.size(); }
  std::string_view view() const { return bytes_; }

  // The bytes are only the material for `make`, which is costly, and runs when the first socket has room for them.
  void defer(std::function<std::string(std::string_view)> make) { make_ = std::move(make); }
  bool deferred() const { return static_cast<bool>(make_); }
  void make();

 private:
  std::function<std::string(std::string_view)> make_;
  std::string bytes_;
  size_t& held_;
};

class SendQueue {
 public:
  void append(std::string_view bytes);
  // `bytes` lies inside `owner`.
  void append(std::string_view bytes, const std::shared_ptr<SharedBytes>& owner);
  void appendFile(Descriptor file, uint64_t offset, uint64_t size);
  // What follows these bytes waits, until they are in front and makeFront() is called, which gives true for them.
  void appendDeferred(const std::shared_ptr<SharedBytes>& bytes);
  bool makeFront();
  bool ready() const { return !empty() && !segments_.front().deferred; }

  // Both take from the front of a queue that is ready, and return how much, or a negative errno. -EIO means that a
  // file is shorter than promised, or cannot be read.
  // One system call, of about `offered` bytes. It sets `offered` to what it tried.
  ssize_t sendTo(int fd, size_t& offered);
  ssize_t moveTo(char* out, size_t size);

  bool empty() const { return segments_.empty(); }
  uint64_t unsent() const { return unsent_; }
  size_t heldBytes() const { return owned_ + segments_.size() * sizeof(Segment); }
  uint64_t unsentInMemory() const { return unsent_ - unsentInFiles_; }

 private:
  struct Segment {
    std::string own;
    std::shared_ptr<SharedBytes> shared;
    Descriptor file;
    uint64_t start = 0, end = 0;
    bool deferred = false;
    char* data() { return const_cast<char*>(shared ? shared->view().data() : own.data()) + start; }
    uint64_t size() const { return end - start; }
  };

  void consume(uint64_t size);

  std::deque<Segment> segments_;
  uint64_t unsent_ = 0, unsentInFiles_ = 0;
  size_t owned_ = 0;
};

}  // namespace picoveb
