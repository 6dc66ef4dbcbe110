// For Linux's calls that cannot say MSG_NOSIGNAL. Node ignores SIGPIPE, but a program may listen for it, and once it
// stops listening the signal ends the process.
#pragma once

#include <signal.h>

namespace picoveb {

// Holds SIGPIPE back from this thread while it lives.
class PipeSignalBlock {
 public:
  PipeSignalBlock() {
    sigemptyset(&pipe_);
    sigaddset(&pipe_, SIGPIPE);
    pthread_sigmask(SIG_BLOCK, &pipe_, &before_);
  }
  PipeSignalBlock(const PipeSignalBlock&) = delete;
  ~PipeSignalBlock() { pthread_sigmask(SIG_SETMASK, &before_, nullptr); }

  // Call it if a write may have raised the signal.
  void discard() {
    timespec now{};
    sigtimedwait(&pipe_, nullptr, &now);
  }

 private:
  sigset_t pipe_, before_;
};

}  // namespace picoveb
