#include "batch_io.h"

#include "socket.h"

namespace picoveb {

void BatchIo::receive(Transfer* transfers, size_t count) {
  for (Transfer* t = transfers; t < transfers + count; t++) t->result = receiveBytes(t->fd, t->data, t->size);
}

void BatchIo::send(Transfer* transfers, size_t count) {
  for (Transfer* t = transfers; t < transfers + count; t++) t->result = sendBytes(t->fd, t->data, t->size);
}

}  // namespace picoveb
