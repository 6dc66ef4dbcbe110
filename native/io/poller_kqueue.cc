#include <fcntl.h>
#include <sys/event.h>
#include <sys/time.h>
#include <sys/types.h>

#include "poller.h"

namespace picoveb {
namespace {

// kqueue has no filter for FIN alone. An edge-triggered read filter stands in: it reports EV_EOF, and does not
// repeat itself over bytes that stay unread.
enum class ReadFilter { Off, Level, Edge };

ReadFilter readFilter(uint8_t interest) {
  if (interest & Ready::Read) return ReadFilter::Level;
  return interest & Ready::Hangup ? ReadFilter::Edge : ReadFilter::Off;
}

bool apply(int queue, int fd, uint32_t token, int16_t filter, uint16_t flags) {
  struct kevent change;
  EV_SET(&change, fd, filter, flags, 0, 0, reinterpret_cast<void*>(static_cast<uintptr_t>(token)));
  return kevent(queue, &change, 1, nullptr, 0, nullptr) == 0;
}

}  // namespace

const char* const Poller::kName = "kqueue";

Poller::Poller() : fd_(kqueue()) {
  if (fd_) fcntl(fd_.get(), F_SETFD, FD_CLOEXEC);
}

bool Poller::change(int fd, uint32_t token, uint8_t from, uint8_t to) {
  bool ok = true;
  ReadFilter before = readFilter(from), after = readFilter(to);
  if (before != after) {
    // EV_CLEAR cannot be changed on a filter that exists.
    if (before != ReadFilter::Off) apply(fd_.get(), fd, token, EVFILT_READ, EV_DELETE);
    uint16_t flags = after == ReadFilter::Edge ? EV_ADD | EV_CLEAR : EV_ADD;
    if (after != ReadFilter::Off) ok = apply(fd_.get(), fd, token, EVFILT_READ, flags);
  }
  if (from & ~to & Ready::Write) apply(fd_.get(), fd, token, EVFILT_WRITE, EV_DELETE);
  if (to & ~from & Ready::Write) ok = apply(fd_.get(), fd, token, EVFILT_WRITE, EV_ADD) && ok;
  return ok;
}

int Poller::poll(Readiness* out) {
  struct kevent events[kBatch];
  const timespec now{0, 0};
  int count = kevent(fd_.get(), nullptr, 0, events, kBatch, &now);
  for (int i = 0; i < count; i++) {
    const struct kevent& event = events[i];
    uint8_t ready = event.filter == EVFILT_READ ? Ready::Read : Ready::Write;
    if (event.filter == EVFILT_READ && (event.flags & EV_EOF)) ready |= Ready::Hangup;
    // With EV_EOF, fflags holds the socket's error.
    if ((event.flags & EV_ERROR) || ((event.flags & EV_EOF) && event.fflags != 0)) ready |= Ready::Broken;
    out[i] = {static_cast<uint32_t>(reinterpret_cast<uintptr_t>(event.udata)), ready};
  }
  return count < 0 ? 0 : count;
}

}  // namespace picoveb
