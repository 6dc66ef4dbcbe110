// Level-triggered readiness. addon.gypi picks poller_epoll.cc or poller_kqueue.cc.
#pragma once

#include <cstdint>

#include "descriptor.h"

namespace picoveb {

namespace Ready {
constexpr uint8_t Read = 1;
constexpr uint8_t Write = 2;
constexpr uint8_t Hangup = 4;  // The peer sent FIN. Bytes may still wait before it.
constexpr uint8_t Broken = 8;  // Reset, or shut both ways. Any other interest implies this one.
}  // namespace Ready

struct Readiness {
  uint32_t token;
  uint8_t ready;
};

class Poller {
 public:
  static constexpr int kBatch = 256;
  static const char* const kName;

  Poller();  // On failure, descriptor() is negative.
  int descriptor() const { return fd_.get(); }

  // With no interest at all the descriptor is not watched, which alone silences a broken one.
  bool change(int fd, uint32_t token, uint8_t from, uint8_t to);
  bool add(int fd, uint32_t token, uint8_t interest) { return change(fd, token, 0, interest); }
  // Closing is not enough: a child between fork and exec still holds the socket.
  void remove(int fd, uint8_t interest) { change(fd, 0, interest, 0); }
  // Never blocks. Fills at most kBatch entries; a token may appear twice.
  int poll(Readiness* out);

 private:
  Descriptor fd_;
};

}  // namespace picoveb
