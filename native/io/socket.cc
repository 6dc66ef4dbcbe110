#include "socket.h"

#include <arpa/inet.h>
#include <fcntl.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/un.h>

#include <algorithm>
#include <cstddef>
#include <cstring>

#ifdef __linux__
#include <sys/sendfile.h>

#include "pipe_signal.h"
#endif

// macOS has SO_NOSIGPIPE instead, and no way to hold a tail back for one call.
#ifndef MSG_NOSIGNAL
#define MSG_NOSIGNAL 0
#endif
#ifndef MSG_MORE
#define MSG_MORE 0
#endif

namespace picoveb {
namespace {

constexpr uint8_t kMappedPrefix[12] = {0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xff, 0xff};

ssize_t orErrno(ssize_t result) { return result < 0 ? -errno : result; }

int setOption(int fd, int level, int name, int value) { return setsockopt(fd, level, name, &value, sizeof value); }

int pollNow(int fd, short events) {
  pollfd one{fd, events, 0};
  return poll(&one, 1, 0) > 0 ? one.revents : 0;
}

int resolve(const Endpoint& endpoint, sockaddr_storage& address, socklen_t& size) {
  if (!endpoint.path.empty()) {
    auto& local = reinterpret_cast<sockaddr_un&>(address);
    if (endpoint.path.size() >= sizeof local.sun_path) return -ENAMETOOLONG;
    local.sun_family = AF_UNIX;
    memcpy(local.sun_path, endpoint.path.data(), endpoint.path.size());
    size = offsetof(sockaddr_un, sun_path) + endpoint.path.size();
    return 0;
  }
  addrinfo hints{}, *found = nullptr;
  hints.ai_flags = AI_NUMERICHOST | AI_NUMERICSERV;
  hints.ai_socktype = SOCK_STREAM;
  if (getaddrinfo(endpoint.host.c_str(), std::to_string(endpoint.port).c_str(), &hints, &found) != 0) return -EINVAL;
  size = found->ai_addrlen;
  memcpy(&address, found->ai_addr, size);
  freeaddrinfo(found);
  return 0;
}

inline Address addressOf(const sockaddr_storage& address) {
  Address peer{};
  if (address.ss_family == AF_INET6) {
    memcpy(peer.bytes, &reinterpret_cast<const sockaddr_in6&>(address).sin6_addr, sizeof peer.bytes);
  } else if (address.ss_family == AF_INET) {
    memcpy(peer.bytes, kMappedPrefix, sizeof kMappedPrefix);
    memcpy(peer.bytes + sizeof kMappedPrefix, &reinterpret_cast<const sockaddr_in&>(address).sin_addr, 4);
  }
  return peer;
}

// What an accepted socket has from its listener on Linux.
void prepareAccepted(int fd) {
  makeNonBlocking(fd);
  setOption(fd, IPPROTO_TCP, TCP_NODELAY, 1);
#ifdef SO_NOSIGPIPE
  setOption(fd, SOL_SOCKET, SO_NOSIGPIPE, 1);
#endif
}

ssize_t sendInKernel(int fd, int file, uint64_t offset, size_t size) {
#ifdef __linux__
  PipeSignalBlock block;
  off_t position = static_cast<off_t>(offset);
  ssize_t sent = orErrno(sendfile(fd, file, &position, size));
  // It may have sent a part before it met the closed socket.
  if (sent != static_cast<ssize_t>(size)) block.discard();
  return sent;
#else
  // These report the bytes that they sent together with an error.
#ifdef __APPLE__
  off_t sent = static_cast<off_t>(size);
  int result = sendfile(file, fd, static_cast<off_t>(offset), &sent, nullptr, 0);
#else
  off_t sent = 0;
  int result = sendfile(file, fd, static_cast<off_t>(offset), size, nullptr, &sent, 0);
#endif
  return result == 0 || sent > 0 ? sent : -errno;
#endif
}

}  // namespace

bool Address::local() const {
  static constexpr uint8_t none[16] = {};
  return memcmp(bytes, none, sizeof none) == 0;
}

std::string Address::text() const {
  if (local()) return "";
  char out[INET6_ADDRSTRLEN];
  bool mapped = memcmp(bytes, kMappedPrefix, sizeof kMappedPrefix) == 0;
  return inet_ntop(mapped ? AF_INET : AF_INET6, mapped ? bytes + sizeof kMappedPrefix : bytes, out, sizeof out);
}

bool makeNonBlocking(int fd) {
  return fcntl(fd, F_SETFD, FD_CLOEXEC) == 0 && fcntl(fd, F_SETFL, fcntl(fd, F_GETFL) | O_NONBLOCK) == 0;
}

int openListener(const Endpoint& endpoint) {
  sockaddr_storage address{};
  socklen_t size = 0;
  if (int error = resolve(endpoint, address, size)) return error;
  Descriptor listener(socket(address.ss_family, SOCK_STREAM, 0));
  if (!listener) return -errno;
  int fd = listener.get();
  makeNonBlocking(fd);
  if (address.ss_family != AF_UNIX) {
    setOption(fd, SOL_SOCKET, SO_REUSEADDR, 1);
    // Linux hands this down to accepted sockets.
    setOption(fd, IPPROTO_TCP, TCP_NODELAY, 1);
    if (address.ss_family == AF_INET6) setOption(fd, IPPROTO_IPV6, IPV6_V6ONLY, endpoint.ipv6Only);
    if (endpoint.reusePort && setOption(fd, SOL_SOCKET, SO_REUSEPORT, 1) != 0) return -errno;
  }
  if (bind(fd, reinterpret_cast<sockaddr*>(&address), size) != 0 || listen(fd, kAcceptQueue) != 0) return -errno;
  return listener.release();
}

int localPort(int fd) {
  sockaddr_storage address{};
  socklen_t size = sizeof address;
  if (getsockname(fd, reinterpret_cast<sockaddr*>(&address), &size) != 0) return -errno;
  if (address.ss_family == AF_INET) return ntohs(reinterpret_cast<sockaddr_in&>(address).sin_port);
  return address.ss_family == AF_INET6 ? ntohs(reinterpret_cast<sockaddr_in6&>(address).sin6_port) : 0;
}

int acceptFrom(int listener, Address& peer) {
  sockaddr_storage address{};
  socklen_t size = sizeof address;
#ifdef __linux__
  int fd = accept4(listener, reinterpret_cast<sockaddr*>(&address), &size, SOCK_NONBLOCK | SOCK_CLOEXEC);
  if (fd < 0) return -errno;
#else
  int fd = accept(listener, reinterpret_cast<sockaddr*>(&address), &size);
  if (fd < 0) return -errno;
  // macOS accepts a connection that is already reset, and gives no address. It must not pass for a Unix socket.
  if (size == 0) {
    close(fd);
    return -ECONNABORTED;
  }
  prepareAccepted(fd);
#endif
  peer = addressOf(address);
  return fd;
}

int copyAccepted(int accepted, Address& peer) {
  sockaddr_storage address{};
  socklen_t size = sizeof address;
  if (getpeername(accepted, reinterpret_cast<sockaddr*>(&address), &size) != 0) return -errno;
  int fd = fcntl(accepted, F_DUPFD_CLOEXEC, 0);
  if (fd < 0) return -errno;
  prepareAccepted(fd);
  peer = addressOf(address);
  return fd;
}

void deferAccept([[maybe_unused]] int listener, [[maybe_unused]] bool on) {
#ifdef TCP_DEFER_ACCEPT
  setOption(listener, IPPROTO_TCP, TCP_DEFER_ACCEPT, on);
#endif
}

int openPair(Descriptor& left, Descriptor& right) {
  int pair[2];
#ifdef SOCK_CLOEXEC
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, pair) != 0) return -errno;
#else
  if (socketpair(AF_UNIX, SOCK_STREAM, 0, pair) != 0) return -errno;
  for (int end : pair) fcntl(end, F_SETFD, FD_CLOEXEC);
#endif
  left.reset(pair[0]);
  right.reset(pair[1]);
  return 0;
}

ssize_t receiveBytes(int fd, char* data, size_t size) { return orErrno(recv(fd, data, size, 0)); }

ssize_t sendBytes(int fd, const char* data, size_t size, bool more) {
  return orErrno(send(fd, data, size, MSG_NOSIGNAL | (more ? MSG_MORE : 0)));
}

ssize_t sendVector(int fd, iovec* parts, int count, bool more) {
  msghdr message{};
  message.msg_iov = parts;
  message.msg_iovlen = count;
  return orErrno(sendmsg(fd, &message, MSG_NOSIGNAL | (more ? MSG_MORE : 0)));
}

ssize_t sendFile(int fd, int file, uint64_t offset, size_t size) {
  ssize_t sent = sendInKernel(fd, file, offset, size);
  if (sent > 0 || wouldBlock(sent)) return sent;
  // Some file systems and sandboxes have no sendfile. And its error does not say whether the file or the socket failed.
  char bytes[64 * 1024];
  ssize_t count = pread(file, bytes, std::min(size, sizeof bytes), static_cast<off_t>(offset));
  return count > 0 ? sendBytes(fd, bytes, count) : -EIO;
}

bool isReadable(int fd) { return pollNow(fd, POLLIN) != 0; }

bool isWritable(int fd) { return pollNow(fd, POLLOUT) & POLLOUT; }

bool isShutBothWays(int fd) { return pollNow(fd, POLLOUT) & POLLHUP; }

uint32_t unreadBytes(int fd) {
  int bytes = 0;
  return ioctl(fd, FIONREAD, &bytes) == 0 ? bytes : 0;
}

int unacknowledgedBytes(int fd) {
  int bytes = -1;
#if defined(SO_NWRITE)
  socklen_t size = sizeof bytes;
  getsockopt(fd, SOL_SOCKET, SO_NWRITE, &bytes, &size);
#elif defined(FIONWRITE)
  ioctl(fd, FIONWRITE, &bytes);
#else
  ioctl(fd, TIOCOUTQ, &bytes);
#endif
  return bytes;
}

void resetOnClose(int fd) {
  linger now{1, 0};
  setsockopt(fd, SOL_SOCKET, SO_LINGER, &now, sizeof now);
}

void keepLittleUnsent(int fd) { setOption(fd, IPPROTO_TCP, TCP_NOTSENT_LOWAT, 128 * 1024); }

void probeWhenIdle(int fd) {
  constexpr int kIdleSeconds = 60;
  setOption(fd, SOL_SOCKET, SO_KEEPALIVE, 1);
#ifdef TCP_KEEPIDLE
  setOption(fd, IPPROTO_TCP, TCP_KEEPIDLE, kIdleSeconds);
#else
  setOption(fd, IPPROTO_TCP, TCP_KEEPALIVE, kIdleSeconds);
#endif
}

}  // namespace picoveb
