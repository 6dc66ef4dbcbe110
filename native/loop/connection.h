#pragma once

#include <memory>
#include <string>

#include "../http1/request_parser.h"
#include "../io/send_queue.h"
#include "../io/socket.h"
#include "../protocol.h"
#include "../tls/session.h"
#include "../websocket/frame_parser.h"

namespace picoveb {

// What the connection's one timer is waiting for.
enum class Wait : uint8_t { Nothing, Head, Body, NextRequest, Send, Heartbeat, Frame, Pong, CloseFrame, Linger };

// What becomes of the next bytes.
enum class Input : uint8_t {
  Parse,
  Hold,     // They follow an upgrade request, and its answer decides whose they are.
  Discard,  // They follow a refusal, a last request or a close frame.
};

// Input that was read and could not be handed on yet.
struct Stash {
  std::string bytes;
  size_t start = 0;
};

constexpr int32_t kNoPiece = -1;

// Everything larger than a word hangs off a pointer that is null while the connection is idle.
struct Connection {
  Descriptor fd;
  uint32_t id = 0;

  // This turn's output, as a list in Output.
  int32_t firstPiece = kNoPiece, lastPiece = kNoPiece;
  uint32_t pendingBytes = 0;

  uint32_t heldBytes = 0;     // as last added to the loop's total
  uint32_t lingerSince = 0;   // in seconds
  uint16_t openRequests = 0;  // dispatched and not finished
  Mode mode = Mode::Http;
  Input input = Input::Parse;
  Wait wait = Wait::Nothing;
  uint8_t interest = 0;

  bool announced = false;  // JavaScript knows of it
  bool touched = false, revisit = false;
  bool paused = false, readOff = false, bodyWanted = false, awaitsDrain = false;
  bool received = false, sent = false;  // progress since the timer was last set
  bool hungUp = false, eof = false, eofReported = false;
  bool beats = false;  // The open request is an event stream.
  bool ending = false, lingering = false;

  std::unique_ptr<RequestParser> parser;
  std::unique_ptr<Stash> stash;
  std::unique_ptr<SendQueue> queue;
  std::unique_ptr<TlsSession> tls;
  std::unique_ptr<FrameParser> frames;
  Address peer;

  bool inBody() const { return parser && parser->inBody(); }
};

}  // namespace picoveb
