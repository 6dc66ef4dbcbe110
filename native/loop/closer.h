// Takes a connection through the phases of a close in good order, and tells JavaScript how far each side is.
#pragma once

#include "connections.h"
#include "reader.h"
#include "sender.h"

namespace picoveb {

class Closer {
 public:
  Closer(Connections& connections, Inbox& inbox, const Reader& reader, Sender& sender)
      : connections_(connections), inbox_(inbox), reader_(reader), sender_(sender) {}

  // Call it once the connection's output has been tried. False if the connection is now closed.
  bool advance(Connection& c) {
    bool usual = c.phase == Phase::Open && c.peer == Peer::Open && !c.severed() && !c.awaitsDrain;
    if (usual && !connections_.stopping()) return true;
    step(c);
    return static_cast<bool>(c.fd);
  }

 private:
  void step(Connection& c);
  void reportPeer(Connection& c);
  void dismissIdle(Connection& c);
  void closeAnswered(Connection& c);
  void linger(Connection& c);

  Connections& connections_;
  Inbox& inbox_;
  const Reader& reader_;
  Sender& sender_;
};

}  // namespace picoveb
