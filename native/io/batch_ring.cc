// io_uring through its raw system calls, so that users need no library.
#include "batch_io.h"

#if defined(__linux__) && __has_include(<linux/io_uring.h>)
#include <linux/io_uring.h>
#endif

// The header of Linux 5.7, by which time sends and receives had come.
#ifdef IORING_FEAT_FAST_POLL

#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/syscall.h>

#include <algorithm>
#include <cerrno>

#include "descriptor.h"

namespace picoveb {
namespace {

constexpr unsigned kEntries = 256;
// SUBMIT_ALL, SINGLE_ISSUER and DEFER_TASKRUN (Linux 6.1) spare the ring its locks. Older headers lack the names.
constexpr unsigned kOneThreadFlags = 1u << 7 | 1u << 12 | 1u << 13;

class Mapping {
 public:
  Mapping(int fd, size_t size, off_t offset)
      : size_(size), base_(mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_POPULATE, fd, offset)) {}
  Mapping(const Mapping&) = delete;
  ~Mapping() {
    if (*this) munmap(base_, size_);
  }
  explicit operator bool() const { return base_ != MAP_FAILED; }
  template <typename T>
  T* at(size_t offset) const {
    return reinterpret_cast<T*>(static_cast<char*>(base_) + offset);
  }

 private:
  size_t size_;
  void* base_;
};

class Ring final : public Batches {
 public:
  Ring(Descriptor fd, const io_uring_params& params)
      : Batches("io_uring", kEntries),
        fd_(std::move(fd)),
        params_(params),
        queues_(fd_.get(),
                std::max(params.sq_off.array + params.sq_entries * sizeof(unsigned),
                         params.cq_off.cqes + params.cq_entries * sizeof(io_uring_cqe)),
                IORING_OFF_SQ_RING),
        entries_(fd_.get(), params.sq_entries * sizeof(io_uring_sqe), IORING_OFF_SQES) {}

  bool start() {
    if (!queues_ || !entries_) return false;
    for (unsigned i = 0; i < kEntries; i++) queues_.at<unsigned>(params_.sq_off.array)[i] = i;
    return works();
  }

 private:
  unsigned submit(Direction direction, Transfer* transfers, unsigned count) override {
    uint8_t opcode = direction == Direction::In ? IORING_OP_RECV : IORING_OP_SEND;
    unsigned* tail = queues_.at<unsigned>(params_.sq_off.tail);
    unsigned first = *tail;
    for (unsigned i = 0; i < count; i++) {
      io_uring_sqe& entry = entries_.at<io_uring_sqe>(0)[(first + i) % kEntries];
      entry = {};
      entry.opcode = opcode;
      entry.fd = transfers[i].fd;
      entry.addr = reinterpret_cast<uintptr_t>(transfers[i].data);
      entry.len = transfers[i].size;
      // Without MSG_DONTWAIT the ring would wait for the socket, whatever its O_NONBLOCK says.
      entry.msg_flags = opcode == IORING_OP_SEND ? MSG_DONTWAIT | MSG_NOSIGNAL : MSG_DONTWAIT;
      entry.user_data = i;
    }
    __atomic_store_n(tail, first + count, __ATOMIC_RELEASE);
    if (enter(count, 0) < 0 && errno != EINTR && errno != EAGAIN && errno != EBUSY) refuse();
    // The kernel reads the queue only inside the call, so what it left can be taken back.
    unsigned taken = __atomic_load_n(queues_.at<unsigned>(params_.sq_off.head), __ATOMIC_ACQUIRE) - first;
    __atomic_store_n(tail, first + taken, __ATOMIC_RELEASE);
    for (unsigned left = taken - reap(transfers); left > 0; left -= reap(transfers)) enter(0, left);
    return taken;
  }

  unsigned reap(Transfer* transfers) {
    unsigned* head = queues_.at<unsigned>(params_.cq_off.head);
    unsigned first = *head, last = __atomic_load_n(queues_.at<unsigned>(params_.cq_off.tail), __ATOMIC_ACQUIRE);
    for (unsigned i = first; i != last; i++) {
      const io_uring_cqe& done = queues_.at<io_uring_cqe>(params_.cq_off.cqes)[i & (params_.cq_entries - 1)];
      transfers[done.user_data].result = done.res;
    }
    __atomic_store_n(head, last, __ATOMIC_RELEASE);
    return last - first;
  }

  long enter(unsigned submissions, unsigned completions) {
    return syscall(__NR_io_uring_enter, fd_.get(), submissions, completions, IORING_ENTER_GETEVENTS, nullptr, 0);
  }

  Descriptor fd_;
  io_uring_params params_;
  Mapping queues_, entries_;
};

}  // namespace

std::unique_ptr<BatchIo> openRing() {
  // Bit 9, NATIVE_WORKERS, marks Linux 5.12. Older rings are left to the plain calls.
  constexpr unsigned kFeatures = IORING_FEAT_SINGLE_MMAP | IORING_FEAT_FAST_POLL | 1u << 9;
  for (unsigned flags : {kOneThreadFlags, 0u}) {
    io_uring_params params{};
    params.flags = flags;
    Descriptor fd(static_cast<int>(syscall(__NR_io_uring_setup, kEntries, &params)));
    if (!fd) continue;
    if ((params.features & kFeatures) != kFeatures || params.sq_entries != kEntries) break;
    auto ring = std::make_unique<Ring>(std::move(fd), params);
    if (ring->start()) return ring;
  }
  return nullptr;
}

}  // namespace picoveb

#else

std::unique_ptr<picoveb::BatchIo> picoveb::openRing() { return nullptr; }

#endif
