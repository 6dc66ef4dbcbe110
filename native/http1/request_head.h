// One pass over a request's head, for what llhttp leaves to its user: where the head ends, and the rules about Host
// and framing. It trusts nothing, since llhttp checks the syntax only afterwards, and a usual head's not at all.
#pragma once

#include <cstddef>
#include <cstdint>

#include "../refusal.h"

namespace picoveb {

struct RequestHead {
  char* data = nullptr;
  uint32_t size = 0;  // 0 while the blank line has not come
  uint32_t pathEnd = 0, targetEnd = 0;
  uint32_t headerCount = 0;
  uint32_t flags = 0;  // EventFlag
  uint8_t method = 0;
  bool chunked = false;
  // A GET of HTTP/1.1 that keeps its connection, has no body, and is spelt in the plainest way. The scan has checked
  // every byte of it, so llhttp, which was a seventh of a pipelined request's cost, has nothing to add.
  bool usual = false;
  Refusal refusal;
};

// Also puts header names in lower case, in place, so that JavaScript finds one with a plain search.
void scanHead(char* data, size_t size, RequestHead& head);

// For a whole head that llhttp has accepted. It searches again, so it is not for every request.
bool declaresBody(const RequestHead& head);

}  // namespace picoveb
