// Guesses which socket has woken the loop, when one has had the last turns to itself.
#pragma once

#include <cstdint>

namespace picoveb {

class LoneSocket {
 public:
  // What the poller said: the token of the only readable socket, or else one that is no connection's.
  void saw(uint32_t token) {
    guesses_ = token == token_ ? kGuesses : 0;
    token_ = token;
  }
  bool expects() { return guesses_ > 0 && guesses_--; }
  uint32_t id() const { return token_; }

 private:
  // Another client waits for this many turns at most, and only while the lone one is never found silent.
  static constexpr uint8_t kGuesses = 7;

  uint32_t token_ = 0;
  uint8_t guesses_ = 0;
};

}  // namespace picoveb
