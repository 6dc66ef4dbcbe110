// From a turn's output to the sockets, through TLS and the send queues. Any call here may close its connection.
#pragma once

#include "../io/batch_io.h"
#include "connections.h"
#include "output.h"

namespace picoveb {

class Sender {
 public:
  Sender(Connections& connections, BatchIo& io, uint64_t backlogLimit)
      : connections_(connections), io_(io), backlogLimit_(backlogLimit) {}

  Output& output() { return output_; }

  // The bytes must stay as they are until flush().
  void write(Connection& c, std::string_view bytes, int32_t shared = kNoPiece) {
    if (c.phase == Phase::Open && !bytes.empty()) output_.write(c, bytes, shared);
  }
  // False if the client is past the backlog limit, and so has been cut.
  bool admitsMessage(Connection& c) { return !overBacklog(c) || c.phase != Phase::Open || catchUp(c); }
  // Duplicates the descriptor.
  void writeFile(Connection& c, int file, uint64_t offset, uint64_t size);

  // Sends for all touched connections, in one batch where it can.
  void flush();
  void sendNow(Connection& c);
  // Sends from the queue. True if it stopped only because the connection has had its share of the turn.
  bool pump(Connection& c);

 private:
  bool overBacklog(const Connection& c) const { return (c.queue ? c.queue->unsent() : c.pendingBytes) > backlogLimit_; }
  bool catchUp(Connection& c);
  void fail(Connection& c);

  Connections& connections_;
  BatchIo& io_;
  const uint64_t backlogLimit_;
  Output output_;
};

}  // namespace picoveb
