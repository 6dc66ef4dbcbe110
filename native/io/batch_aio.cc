// Linux's io_submit, which containers allow where they refuse io_uring. On non-blocking sockets it is not asynchronous
// at all: each operation is complete when the call returns.
#include "batch_io.h"

#if defined(__linux__) && __has_include(<linux/aio_abi.h>)

#include <linux/aio_abi.h>
#include <sched.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <mutex>
#include <vector>

#include "pipe_signal.h"

namespace picoveb {
namespace {

// Each context takes this many of the machine's fs.aio-max-nr, which is 65,536 by default and which databases need too.
constexpr unsigned kEntries = 128;

// A context's id is the address of this, with the events behind it. Reading them there saves an io_getevents a batch.
struct Completions {
  unsigned id, size, head, tail, magic, compatibleFeatures, incompatibleFeatures, headerLength;

  // Not so in gVisor, whose io_submit hands each operation to another thread, and is slower than the plain calls.
  bool known() const { return magic == 0xa10a10a1 && incompatibleFeatures == 0 && headerLength == sizeof *this; }
  const io_event& at(unsigned index) const { return reinterpret_cast<const io_event*>(this + 1)[index]; }
};

// A thread's context, which all its loops share, since no operation outlives its call. None is ever destroyed:
// io_destroy waits for tens of milliseconds. A thread that ends leaves its context to the next.
class Context {
 public:
  ~Context() {
    if (!id_) return;
    std::lock_guard<std::mutex> lock(spare().mutex);
    spare().ids.push_back(id_);
  }

  // 0 if there is none to be had.
  aio_context_t id() {
    if (id_) return id_;
    std::lock_guard<std::mutex> lock(spare().mutex);
    if (spare().ids.empty()) return syscall(__NR_io_setup, kEntries, &id_) == 0 ? id_ : 0;
    id_ = spare().ids.back();
    spare().ids.pop_back();
    return id_;
  }

 private:
  struct Spare {
    std::mutex mutex;
    std::vector<aio_context_t> ids;
  };

  // Never freed, since a thread may end after the process's destructors have run.
  static Spare& spare() {
    static Spare& one = *new Spare;
    return one;
  }

  aio_context_t id_ = 0;
};

class Aio final : public Batches {
 public:
  explicit Aio(aio_context_t context)
      : Batches("aio", kEntries), context_(context), completions_(*reinterpret_cast<Completions*>(context)) {
    for (unsigned i = 0; i < kEntries; i++) {
      blocks_[i].aio_data = i;
      pointers_[i] = &blocks_[i];
    }
  }

  bool start() { return completions_.known() && works(); }

 private:
  unsigned submit(Direction direction, Transfer* transfers, unsigned count) override {
    if (direction == Direction::In) return run(IOCB_CMD_PREAD, transfers, count);
    PipeSignalBlock block;
    unsigned taken = run(IOCB_CMD_PWRITE, transfers, count);
    if (std::any_of(transfers, transfers + taken, [](Transfer& t) { return t.result == -EPIPE; })) block.discard();
    return taken;
  }

  unsigned run(uint16_t opcode, Transfer* transfers, unsigned count) {
    for (unsigned i = 0; i < count; i++) {
      iocb& block = blocks_[i];
      block.aio_lio_opcode = opcode;
      block.aio_fildes = transfers[i].fd;
      block.aio_buf = reinterpret_cast<uintptr_t>(transfers[i].data);
      block.aio_nbytes = transfers[i].size;
    }
    long taken = syscall(__NR_io_submit, context_, static_cast<long>(count), pointers_);
    if (taken < 0) {
      if (errno != EINTR && errno != EAGAIN) refuse();
      return 0;
    }
    unsigned head = completions_.head;
    for (long left = taken; left > 0; left--, head = head + 1 == completions_.size ? 0 : head + 1) {
      // Linux never makes this wait. If it did, the buffers would still be the kernel's.
      while (head == __atomic_load_n(&completions_.tail, __ATOMIC_ACQUIRE)) sched_yield();
      const io_event& done = completions_.at(head);
      transfers[done.data].result = done.res;
    }
    __atomic_store_n(&completions_.head, head, __ATOMIC_RELEASE);
    return taken;
  }

  const aio_context_t context_;
  Completions& completions_;
  iocb blocks_[kEntries] = {};
  iocb* pointers_[kEntries];
};

}  // namespace

std::unique_ptr<BatchIo> openAio() {
  static thread_local Context context;
  aio_context_t id = context.id();
  if (!id) return nullptr;
  auto aio = std::make_unique<Aio>(id);
  if (!aio->start()) return nullptr;
  return aio;
}

}  // namespace picoveb

#else

std::unique_ptr<picoveb::BatchIo> picoveb::openAio() { return nullptr; }

#endif
