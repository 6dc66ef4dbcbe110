// A stream of HTTP/2, which JavaScript treats much as a connection that serves one request.
#pragma once

#include <memory>
#include <string_view>
#include <vector>

#include "../http2/session.h"
#include "connection.h"

namespace picoveb {

enum class Closing : uint8_t {
  No,
  AfterOutput,  // It is reset once it has sent what it has.
  Now,          // It is reset once it has sent what can go at once.
  Reset,
};

constexpr int16_t kDispatched = -1;

// What a connection has once it speaks HTTP/2.
struct Carrier {
  Carrier(Connection& connection, const SessionConfig& config) : connection(connection), session(config) {}

  Connection& connection;
  Http2Session session;
  std::vector<Stream*> streams;
  uint64_t backlog = 0, heldBytes = 0;  // the sums of its streams'
  uint64_t movedMs = 0;                 // when one of them last sent
  bool starved = false;                 // A stream has more to send than the socket or the turn took.
  bool listed = false;                  // for another turn
  bool awaitsRoom = false, hungUp = false;
};

// A bit-field can have no initialiser before C++20, so make one as Stream(), which zeroes them.
struct Stream {
  Carrier* carrier = nullptr;  // null in a free slot
  uint32_t id = 0;
  int32_t number = 0;     // on the wire
  uint32_t position = 0;  // in Carrier::streams

  // The request
  uint32_t withheld = 0;  // bytes of its window that a pause has kept back
  int64_t expected = 0;   // what is left of its declared length
  int16_t arrival = 0;    // its place among the heads of this read, until it is dispatched

  // The response. Bytes of this turn's outbox are copied only if they cannot leave in it.
  Closing closing = Closing::No;
  Http2Error error = Http2Error::None;
  int32_t freshOwner = kNoPiece;
  std::string_view fresh;
  std::unique_ptr<SendQueue> queue;
  uint64_t backlog = 0, heldBytes = 0;  // as last added to the carrier's

  uint32_t movedMs = 0;  // It wraps.
  CloseCause cause = CloseCause::Peer;
  Wait wait = Wait::Nothing;
  bool requestEnded : 1, answered : 1, finished : 1, endSent : 1;
  bool asleep : 1, interleaved : 1;
  bool behind : 1;                 // Its events are past the backlog limit.
  bool lingers : 1, lingered : 1;  // Its reset waits a moment.
  // What JavaScript has asked for
  bool paused : 1, bodyWanted : 1, awaitsDrain : 1, beats : 1;
  bool watched : 1;  // It was taken over, and its owner waits for the close.
  // StreamTimers
  bool received : 1, sent : 1, bodyTimed : 1, bodyOverdue : 1, sendOverdue : 1, lingerTimed : 1;
  bool touched : 1;

  bool announced() const { return arrival == kDispatched; }
  bool takesOutput() const { return answered && !finished && closing == Closing::No; }
  uint64_t unsent() const { return queue ? queue->unsent() : fresh.size(); }
  bool hasOutput() const { return unsent() > 0 || (finished && !endSent); }
};

}  // namespace picoveb
