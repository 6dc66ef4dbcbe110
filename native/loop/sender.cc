#include "sender.h"

#include <fcntl.h>

#include <algorithm>

namespace picoveb {
namespace {

constexpr size_t kTurnShare = 2 * 1024 * 1024;
// Encryption costs several times what sending does.
constexpr size_t kTlsTurnShare = 256 * 1024;
constexpr size_t kSealSize = 64 * 1024;

// As SendQueue::sendTo().
ssize_t sendSealed(Connection& c, size_t& offered) {
  std::string& sealed = c.tls->output;
  if (sealed.empty()) {
    char plain[kSealSize];
    ssize_t size = c.queue->moveTo(plain, sizeof plain);
    if (size < 0) return size;
    if (!c.tls->seal(plain, size)) return -EPROTO;
  }
  offered = sealed.size();
  ssize_t sent = sendBytes(c.fd.get(), sealed.data(), offered);
  if (sent > 0) sealed.erase(0, sent);
  return sent;
}

}  // namespace

void Sender::writeFile(Connection& c, int file, uint64_t offset, uint64_t size) {
  if (c.phase != Phase::Open) return;
  Descriptor copy(fcntl(file, F_DUPFD_CLOEXEC, 0));
  if (copy) return output_.toQueue(c).appendFile(std::move(copy), offset, size);
  // The head promises more than will come, so the client sees that the body is cut.
  sendNow(c);
  connections_.close(c, CloseCause::File);
}

void Sender::flush() {
  for (uint32_t id : connections_.touched()) {
    Connection* c = connections_.find(id);
    if (!c) continue;
    // One that waits to be writable has its turn then.
    if (c->queue && !(c->interest & Ready::Write)) {
      pump(*c);
    } else if (c->pendingBytes) {
      if (!output_.prepare(*c)) fail(*c);
      if (c->queue) pump(*c);
    }
  }
  std::vector<Transfer>& batch = output_.batch();
  io_.send(batch.data(), batch.size());
  for (const Transfer& sent : batch) {
    Connection& c = connections_.slots()[slotOf(sent.id)];
    if (!output_.complete(c, sent.result)) fail(c);
    if (c.queue) pump(c);
  }
  output_.clear();
}

void Sender::sendNow(Connection& c) {
  if (c.hasOutput()) output_.toQueue(c);
  pump(c);
}

bool Sender::pump(Connection& c) {
  if (!c.queue) return false;
  size_t share = c.tls ? kTlsTurnShare : kTurnShare;
  while (c.queue->ready() || (c.tls && !c.tls->output.empty())) {
    if (share == 0) return true;
    size_t offered = share;
    ssize_t sent = c.tls ? sendSealed(c, offered) : c.queue->sendTo(c.fd.get(), offered);
    if (sent == -EIO) {
      connections_.close(c, CloseCause::File);
    } else if (sent < 0 && !wouldBlock(sent)) {
      fail(c);
    } else if (sent > 0) {
      c.sent = true;
    }
    if (sent < static_cast<ssize_t>(offered)) return false;
    share -= std::min<size_t>(share, sent);
  }
  if (c.queue->empty()) c.queue.reset();
  return false;
}

// Neither a burst nor the share of a turn is the client's fault: only what the kernel will not take counts.
bool Sender::catchUp(Connection& c) {
  output_.toQueue(c);
  while ((pump(c) || (c.queue && c.queue->makeFront())) && overBacklog(c)) continue;
  if (overBacklog(c)) connections_.cut(c);
  return static_cast<bool>(c.fd);
}

void Sender::fail(Connection& c) {
  if (c.pipe == Pipe::Tcp || !(c.severed() || isShutBothWays(c.fd.get()))) {
    c.awaitsDrain = false;
    return connections_.close(c, CloseCause::Peer);
  }
  c.pipe = Pipe::Deaf;
  Output::forget(c);
  c.queue.reset();
  if (c.tls) c.tls->output.clear();
}

}  // namespace picoveb
