// One server's sockets. A turn is gather(), one call into JavaScript, and drain(). The loop only sets the order; each
// part owns its state, and knows only parts that are declared before it.
#pragma once

#include <memory>

#include "acceptor.h"
#include "closer.h"
#include "connections.h"
#include "lone_socket.h"
#include "options.h"
#include "outbox.h"
#include "reader.h"
#include "sender.h"
#include "stream_timers.h"
#include "timers.h"

namespace picoveb {

struct LoopStats {
  uint64_t connections, requests, unsent, held;
  const char* io;
};

// Why a turn runs: the poller is readable, the loop is busy(), or tickMs() have passed.
enum class Wake { Socket, Work, Tick };

class Loop {
 public:
  Loop(Descriptor listener, const Llhttp& llhttp, const LoopOptions& options);

  int start();  // 0, or a negative errno
  int descriptor() const { return poller_.descriptor(); }
  void useTls(std::shared_ptr<TlsContext> context) { acceptor_.useTls(std::move(context)); }
  void admit(int accepted) {
    if (!connections_.stopping()) acceptor_.admitCopy(accepted);
  }

  // Accepts, reads, parses, and at a tick looks at the timers. Returns how many records it put in the shared inbox.
  size_t gather(Wake wake);
  // Carries out the outbox, and sends. JavaScript calls this too, when the outbox is full.
  void drain();

  // There is work that no socket will announce.
  bool busy() const { return inbox_.pressing() || reader_.busy() || http2_.busy(); }
  // How often gather() must run for the timers' sake, or 0.
  uint32_t tickMs() const {
    return connections_.count() > 0 || inbox_.count() > 0 || acceptor_.needsTicks() ? timers_.tickMs() : 0;
  }

  // Stops accepting and closes idle connections. Event::Stopped follows the last close.
  void stop();
  void closeAll();
  LoopStats stats();

 private:
  bool readExpected();
  void readReady();
  void notice(Connection& c, uint8_t ready);
  void settle(Connection& c);

  double* const counters_;
  Poller poller_;
  std::unique_ptr<BatchIo> io_;
  Inbox inbox_;
  Connections connections_;
  Streams streams_;
  Sender sender_;
  Acceptor acceptor_;
  Reader reader_;
  Http2Writer http2_;
  Outbox outbox_;
  Closer closer_;
  Timers timers_;
  StreamTimers streamTimers_;
  LoneSocket lone_;
};

}  // namespace picoveb
