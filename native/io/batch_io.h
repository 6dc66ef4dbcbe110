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

// In the order in which they are tried, as IO_PATHS in src/engine/io-path.ts.
enum class IoPath : uint8_t { Ring, Aio, Plain };

// One system call for each transfer.
class BatchIo {
 public:
  // The first path from `first` on that works here.
  static std::unique_ptr<BatchIo> open(IoPath first);

  virtual ~BatchIo() = default;
  // Null for the plain calls.
  virtual const char* name() const { return nullptr; }
  virtual void receive(Transfer* transfers, size_t count);
  virtual void send(Transfer* transfers, size_t count);
};

// One system call for each batch, until that is refused.
class Batches : public BatchIo {
 public:
  const char* name() const override { return name_; }
  void receive(Transfer* transfers, size_t count) override;
  void send(Transfer* transfers, size_t count) override;

 protected:
  enum class Direction { In, Out };

  Batches(const char* name, unsigned largest) : name_(name), largest_(largest) {}
  // Returns how many of them, from the first on, it has carried out.
  virtual unsigned submit(Direction direction, Transfer* transfers, unsigned count) = 0;
  void refuse() { name_ = nullptr; }
  // Tries both directions for real, since a sandbox may allow the set-up and refuse its use.
  bool works();

 private:
  size_t run(Direction direction, Transfer* transfers, size_t count);

  const char* name_;
  const unsigned largest_;
};

// Null where it is missing, refused, used up, or behaves otherwise than we rely on.
std::unique_ptr<BatchIo> openRing();
std::unique_ptr<BatchIo> openAio();

}  // namespace picoveb
