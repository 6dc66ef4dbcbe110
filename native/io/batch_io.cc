#include "batch_io.h"

#include <algorithm>

#include "socket.h"

namespace picoveb {

std::unique_ptr<BatchIo> BatchIo::open(IoPath first) {
  std::unique_ptr<BatchIo> io = first == IoPath::Ring ? openRing() : nullptr;
  if (!io && first != IoPath::Plain) io = openAio();
  return io ? std::move(io) : std::make_unique<BatchIo>();
}

void BatchIo::receive(Transfer* transfers, size_t count) {
  for (Transfer* t = transfers; t < transfers + count; t++) t->result = receiveBytes(t->fd, t->data, t->size);
}

void BatchIo::send(Transfer* transfers, size_t count) {
  for (Transfer* t = transfers; t < transfers + count; t++) t->result = sendBytes(t->fd, t->data, t->size);
}

void Batches::receive(Transfer* transfers, size_t count) {
  size_t done = run(Direction::In, transfers, count);
  BatchIo::receive(transfers + done, count - done);
}

void Batches::send(Transfer* transfers, size_t count) {
  size_t done = run(Direction::Out, transfers, count);
  BatchIo::send(transfers + done, count - done);
}

// Returns how many it did. The plain calls do the rest, and a lone transfer, for which they are cheaper.
size_t Batches::run(Direction direction, Transfer* transfers, size_t count) {
  size_t done = 0;
  while (name_ && count - done > 1) {
    unsigned taken = submit(direction, transfers + done, std::min<size_t>(count - done, largest_));
    if (taken == 0) break;
    done += taken;
  }
  return done;
}

bool Batches::works() {
  Descriptor left, right;
  if (openPair(left, right) != 0) return false;
  for (int fd : {left.get(), right.get()}) makeNonBlocking(fd);
  char byte = 'x';
  Transfer out{left.get(), 0, &byte, 1, 0}, in{right.get(), 0, &byte, 1, 0};
  return submit(Direction::Out, &out, 1) == 1 && out.result == 1 && submit(Direction::In, &in, 1) == 1 &&
         in.result == 1 && submit(Direction::In, &in, 1) == 1 && in.result == -EAGAIN;
}

}  // namespace picoveb
