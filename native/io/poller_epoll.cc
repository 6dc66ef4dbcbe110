#include <sys/epoll.h>

#include "poller.h"

namespace picoveb {

const char* const Poller::kName = "epoll";

Poller::Poller() : fd_(epoll_create1(EPOLL_CLOEXEC)) {}

bool Poller::change(int fd, uint32_t token, uint8_t from, uint8_t to) {
  epoll_event event{};
  event.data.u32 = token;
  if (to & Ready::Read) event.events |= EPOLLIN;
  if (to & Ready::Write) event.events |= EPOLLOUT;
  if (to & Ready::Hangup) event.events |= EPOLLRDHUP;
  return epoll_ctl(fd_.get(), !from ? EPOLL_CTL_ADD : to ? EPOLL_CTL_MOD : EPOLL_CTL_DEL, fd, &event) == 0;
}

int Poller::poll(Readiness* out) {
  epoll_event events[kBatch];
  int count = epoll_wait(fd_.get(), events, kBatch, 0);
  for (int i = 0; i < count; i++) {
    uint32_t bits = events[i].events;
    uint8_t ready = 0;
    if (bits & EPOLLIN) ready |= Ready::Read;
    if (bits & EPOLLOUT) ready |= Ready::Write;
    if (bits & EPOLLRDHUP) ready |= Ready::Hangup;
    if (bits & (EPOLLERR | EPOLLHUP)) ready |= Ready::Broken;
    out[i] = {events[i].data.u32, ready};
  }
  return count < 0 ? 0 : count;
}

}  // namespace picoveb
