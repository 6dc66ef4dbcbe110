// "Do these reads" and "do these writes". No operation blocks or outlives the call, so buffers need no other owner.
#pragma once

#include <sys/types.h>

#include <cstdint>
#include <memory>

namespace picoveb {

struct Transfer {
  int fd;
  uint32_t id;
  char* data;
  uint32_t size;
  ssize_t result;  // bytes, or a negative errno
};

// One system call for each transfer.
class BatchIo {
 public:
  virtual ~BatchIo() = default;
  virtual bool usesRing() const { return false; }
  virtual void receive(Transfer* transfers, size_t count);
  virtual void send(Transfer* transfers, size_t count);
};

// One system call for each batch. Null where io_uring is missing, refused or behaves otherwise than we rely on.
std::unique_ptr<BatchIo> openRing();

}  // namespace picoveb
