#include "closer.h"

#include <sys/socket.h>

namespace picoveb {

void Closer::step(Connection& c) {
  reportPeer(c);
  if (c.pipe != Pipe::Deaf) {
    if (c.mode == Mode::Http && c.openRequests == 0 && c.phase == Phase::Open && !c.stash) {
      if (c.peer == Peer::Ended) {
        c.end();
      } else if (connections_.stopping()) {
        dismissIdle(c);
      }
    }
    if (!c.fd || c.queue) return;
    if (c.awaitsDrain) inbox_.add(Event::Drain, c.id);
    c.awaitsDrain = false;
    if (c.phase != Phase::Open) linger(c);
  }
  if (c.pipe == Pipe::Deaf && (c.inputEnded() || c.input == Input::Discard || !reader_.takesInput(c))) {
    connections_.close(c, CloseCause::Peer);
  }
}

void Closer::reportPeer(Connection& c) {
  if (!c.announced() || c.peer == Peer::Open) return;
  Told news = c.inputEnded() ? Told::End : Told::Hangup;
  if (news <= c.told) return;
  c.told = news;
  inbox_.add(news == Told::End ? Event::End : Event::Hangup, c.id);
}

void Closer::dismissIdle(Connection& c) {
  if (!c.announced() || c.parser || c.queue || unreadBytes(c.fd.get()) > 0) return;
  c.dismissed = true;
  // The client's next request would draw a reset, and that would drop the rest of the last response.
  if (unacknowledgedBytes(c.fd.get()) > 0) return c.end();
  if (c.awaitsDrain) inbox_.add(Event::Drain, c.id);
  c.awaitsDrain = false;
  if (c.tls) c.tls->sayGoodbye();
  sender_.sendNow(c);
  connections_.close(c, CloseCause::Server);
}

void Closer::closeAnswered(Connection& c) {
  bool awaited = c.openRequests > 0 || connections_.stopping();
  connections_.close(c, c.dismissed ? CloseCause::Server : CloseCause::Peer);
  if (!awaited) inbox_.letLastWait();
}

// Closing a socket with unread input sends a reset, which can overtake the last response (RFC 9112 §9.6). So send FIN,
// and read until the peer closes too.
void Closer::linger(Connection& c) {
  if (c.phase == Phase::Ending) {
    if (c.tls) c.tls->sayGoodbye();
    sender_.sendNow(c);
    if (!c.fd || c.queue) return;
    if (c.peer != Peer::Ended) shutdown(c.fd.get(), SHUT_WR);
    if (c.closesAtOnce()) return closeAnswered(c);
    c.phase = Phase::Lingering;
    if (c.mode != Mode::Raw) {
      c.input = Input::Discard;
      c.paused = false;
      c.stash.reset();
      c.parser.reset();
      connections_.stopCounting(c);
    }
  }
  if (c.inputEnded()) connections_.close(c, CloseCause::Peer);
}

}  // namespace picoveb
