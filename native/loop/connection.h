#pragma once

#include <memory>
#include <string>

#include "../http1/request_parser.h"
#include "../io/descriptor.h"
#include "../io/send_queue.h"
#include "../protocol.h"
#include "../tls/session.h"
#include "../websocket/codec.h"

namespace picoveb {

// How far our side has closed.
enum class Phase : uint8_t {
  Open,
  Ending,     // It takes no more output, and sends what it has.
  Lingering,  // FIN is sent.
};

// How far the peer's side has closed.
enum class Peer : uint8_t {
  Open,
  HungUp,  // Its FIN waits behind bytes that are not read yet.
  Ended,   // The socket has given all, though some may still be in the stash.
};

// The last thing that JavaScript has heard of the peer.
enum class Told : uint8_t { Nothing, Open, Hangup, End };

// A Unix socket breaks as soon as its peer closes, when all that the peer sent is still there to be read.
enum class Pipe : uint8_t {
  Tcp,
  Unix,
  Severed,  // The peer has closed, which counts as its FIN.
  Deaf,     // Then a send failed. Output is dropped, and the close waits only for the rest of the input.
};

// What becomes of the next bytes.
enum class Input : uint8_t {
  Parse,
  Hold,      // They follow an upgrade request, and its answer decides whose they are.
  HoldLast,  // The same, but if it is declined they are nobody's.
  Discard,   // They follow a refusal, a last request or a close frame.
};

// What the connection's timer is waiting for.
enum class Wait : uint8_t {
  Nothing,
  Head,
  Body,
  NextRequest,
  Send,
  Heartbeat,
  Frame,
  Pong,
  CloseFrame,
  Farewell,
  Linger
};

// Input that was read and could not be handed on yet.
struct Stash {
  std::string bytes;
  size_t start = 0;
};

constexpr int32_t kNoPiece = -1;

// Everything larger than a word hangs off a pointer that is null while the connection is idle. A bit-field can have no
// initialiser before C++20, so make one as Connection(), which zeroes them.
struct Connection {
  Descriptor fd;
  uint32_t id = 0;

  int32_t lastPiece = kNoPiece;  // of this turn's bytes in Output
  uint32_t pendingBytes = 0;
  uint32_t heldBytes = 0;  // as last added to the total
  uint32_t bytesRead = 0;  // It wraps.

  uint8_t openRequests = 0;  // dispatched and not finished; in HTTP/2, whether there are any
  Mode mode = Mode::Http;
  Wait wait = Wait::Nothing;
  Phase phase : 2;
  Peer peer : 2;
  Pipe pipe : 2;
  Input input : 2;

  // Connections
  uint8_t interest : 4;
  Told told : 2;
  bool spare : 1;      // It does not count against the limit.
  bool dismissed : 1;  // The server chose to end it, whoever closes first.
  // What JavaScript has asked for
  bool paused : 1, bodyWanted : 1, awaitsDrain : 1, beats : 1;
  // Reader
  bool revisit : 1, readOff : 1;
  bool inHead : 1;   // of HTTP/2
  bool saidAll : 1;  // Its last request had no body and asked for the close, nothing followed, and nothing is sent yet.
  // Timers
  bool noted : 1, bodyTimed : 1;
  bool prompted : 1;            // The peer cannot go on before it has our next bytes.
  bool received : 1, sent : 1;  // since the last settling
  bool touched = false;

  std::unique_ptr<RequestParser> parser;
  std::unique_ptr<Stash> stash;
  std::unique_ptr<SendQueue> queue;
  std::unique_ptr<TlsSession> tls;
  std::unique_ptr<WebSocketCodec> frames;

  bool announced() const { return told != Told::Nothing; }
  bool inBody() const { return parser && parser->inBody(); }
  bool holdsInput() const { return input == Input::Hold || input == Input::HoldLast; }
  bool inputEnded() const { return peer == Peer::Ended && !stash; }
  bool severed() const { return pipe >= Pipe::Severed; }
  bool hasOutput() const { return queue || pendingBytes || (tls && !tls->output.empty()); }

  // Such a client sends no more (RFC 9112 §9.6), so no reset can overtake its answer, and the close need not linger.
  bool closesAtOnce() const { return saidAll && phase == Phase::Ending && mode == Mode::Http && !tls && !stash; }

  // Sends what is queued, and then closes. A taken connection is only half closed, and its owner goes on reading.
  void end() {
    if (phase == Phase::Open) phase = Phase::Ending;
    if (mode != Mode::Raw) input = Input::Discard;
  }
};
static_assert(sizeof(Connection) <= 72, "Every idle connection pays for it");

}  // namespace picoveb
