#include "envelope.h"

#include <fcntl.h>
#include <sys/socket.h>
#include <sys/uio.h>

#include <cerrno>
#include <cstring>

#include "socket.h"

namespace picoveb {
namespace {

constexpr size_t kLongestNote = 256;

// A message with room for one descriptor.
struct Letter {
  Letter(const char* data, size_t size) : text{const_cast<char*>(data), size} {
    message.msg_iov = &text;
    message.msg_iovlen = 1;
    message.msg_control = control;
    message.msg_controllen = CMSG_SPACE(sizeof(int));
  }

  iovec text;
  alignas(cmsghdr) char control[64] = {};
  msghdr message{};
};

}  // namespace

int sealEnvelope(int fd, std::string_view note) {
  if (note.empty() || note.size() > kLongestNote) return -EINVAL;
  Descriptor ours, theirs;
  if (int error = openPair(ours, theirs)) return error;
  Letter letter(note.data(), note.size());
  cmsghdr* rights = CMSG_FIRSTHDR(&letter.message);
  rights->cmsg_level = SOL_SOCKET;
  rights->cmsg_type = SCM_RIGHTS;
  rights->cmsg_len = CMSG_LEN(sizeof fd);
  memcpy(CMSG_DATA(rights), &fd, sizeof fd);
  return sendmsg(ours.get(), &letter.message, 0) < 0 ? -errno : theirs.release();
}

int openEnvelope(int envelope, std::string& note) {
  char text[kLongestNote];
  Letter letter(text, sizeof text);
  ssize_t size = recvmsg(envelope, &letter.message, MSG_DONTWAIT);
  // It is not ours to close if it is no envelope.
  if (size < 0) return -errno;
  cmsghdr* rights = CMSG_FIRSTHDR(&letter.message);
  if (!rights || rights->cmsg_type != SCM_RIGHTS || rights->cmsg_len != CMSG_LEN(sizeof(int))) return -EBADMSG;
  close(envelope);
  int fd;
  memcpy(&fd, CMSG_DATA(rights), sizeof fd);
  note.assign(text, size);
  return fd;
}

}  // namespace picoveb
