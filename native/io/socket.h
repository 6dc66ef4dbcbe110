// Socket calls, and the places where platforms differ. A failure is a negative errno.
#pragma once

#include <sys/types.h>
#include <sys/uio.h>

#include <cerrno>
#include <cstdint>
#include <string>

#include "descriptor.h"

namespace picoveb {

// An IPv6 address, or an IPv4 one mapped into it. All zero for a Unix socket.
struct Address {
  uint8_t bytes[16] = {};
  bool local() const;
  std::string text() const;
};

struct Endpoint {
  std::string host;  // numeric
  uint16_t port = 0;
  std::string path;
  bool reusePort = false;
  bool ipv6Only = false;
};

// The kernel lowers this to its own maximum.
constexpr int kAcceptQueue = 65535;

int openListener(const Endpoint& endpoint);
int localPort(int fd);
int acceptFrom(int listener, Address& peer);
// A descriptor of our own for a connection that somebody else has accepted.
int copyAccepted(int accepted, Address& peer);
// On Linux, a connection is then accepted once it has sent something, or after a second.
void deferAccept(int listener, bool on);
// Two connected sockets, which block.
int openPair(Descriptor& left, Descriptor& right);
// Our own children do not get it either.
bool makeNonBlocking(int fd);

ssize_t receiveBytes(int fd, char* data, size_t size);
// `more` holds a short tail back for the file or the FIN that follows it.
ssize_t sendBytes(int fd, const char* data, size_t size, bool more = false);
ssize_t sendVector(int fd, iovec* parts, int count, bool more);
// -EIO means that the file ends before `offset`, or cannot be read.
ssize_t sendFile(int fd, int file, uint64_t offset, size_t size);

// These ask about one socket, now, whatever its place in the poller's queue.
bool isReadable(int fd);  // bytes, FIN or a reset
bool isWritable(int fd);
bool isShutBothWays(int fd);
uint32_t unreadBytes(int fd);
// What the kernel still holds for the peer, or -1 where it does not say.
int unacknowledgedBytes(int fd);
void resetOnClose(int fd);
void probeWhenIdle(int fd);
// The socket is then full sooner, whatever the size of its buffer.
void keepLittleUnsent(int fd);

// ENOBUFS is a passing shortage in the kernel, and says nothing about the peer.
inline bool wouldBlock(ssize_t result) { return result == -EAGAIN || result == -EINTR || result == -ENOBUFS; }

}  // namespace picoveb
