// The layout of the memory that the addon shares with JavaScript. src/engine/protocol.ts is its twin.
#pragma once

#include <cstdint>

// An inbox record is eight words: kind | detail << 8 | flags << 16, the connection's id, then the start and end of
// its bytes in the receive buffer. A request adds the ends of its path, its target, its attached body and its read.
// A stream of HTTP/2 has an id of its own, with StreamBit. It begins with a Request or a Refusal, and ends with Closed.
#define PICOVEB_EVENTS(X)                                                                   \
  X(Open, 1)        /* bytes: the peer's address */                                         \
  X(Certificate, 2) /* bytes: the client's verified certificate, as DER */                  \
  X(Request, 3)     /* detail: llhttp's method number */                                    \
  X(Body, 4)        /* a piece of the newest request's body */                              \
  X(Refusal, 5)     /* flags: an HTTP status or a WebSocket close code; bytes: the cause */ \
  X(Hangup, 6)      /* the peer sent FIN behind bytes that are not read yet */              \
  X(End, 7)         /* no more input will come */                                           \
  X(Closed, 8)      /* flags: a CloseCause */                                               \
  X(Drain, 9)                                                                               \
  X(Quiet, 10) /* time for a heartbeat or a ping */                                         \
  X(Data, 11)  /* bytes of a connection that was taken over */                              \
  X(Frame, 12) /* detail: the opcode. A control frame is whole, a message may be a piece */ \
  X(Stopped, 13)                                                                            \
  X(Streams, 14) /* the streams that begin in the next records are this connection's */

#define PICOVEB_EVENT_FLAGS(X)                                     \
  X(Last, 1)  /* the body or message ends here */                  \
  X(Ascii, 2) /* the attached body or the message is ASCII */      \
  X(KeepAlive, 4)                                                  \
  X(Http10, 8)                                                     \
  X(Upgrade, 16)                                                   \
  X(Expect, 32)                                                    \
  X(PlainPath, 64) /* the path is already in its normal form */    \
  X(Repeats, 128)  /* a header's name may appear more than once */ \
  X(Http2, 256)    /* of a request, or of the connection that opens */

// An outbox record is four words: kind | flags << 8 | detail << 16, the connection's id, and two arguments a and b.
// Commands take their bytes from the send buffer one after another.
#define PICOVEB_COMMANDS(X)                                                                             \
  PICOVEB_DEFLATE_COMMANDS(X)                                                                           \
  X(Respond, 1) /* detail: status | common type << 10; a: bytes of header lines; b: bytes of body */    \
  X(Write, 2)   /* a: bytes */                                                                          \
  X(File, 3)    /* a: a descriptor, which the addon duplicates; bytes: offset and length, as doubles */ \
  X(Finish, 4)  /* the oldest open request is answered */                                               \
  X(End, 5)     /* send what is queued, then close; a: a stream's error code */                         \
  X(Abort, 6)   /* a: as for End */                                                                     \
  X(Pause, 7)                                                                                           \
  X(Resume, 8) /* also starts the body's timeout */                                                     \
  X(AwaitDrain, 9)                                                                                      \
  X(Become, 10)  /* a: a mode */                                                                        \
  X(Join, 11)    /* a: a channel */                                                                     \
  X(Leave, 12)   /* a: a channel */                                                                     \
  X(Publish, 13) /* a channel in place of the id; a: bytes; b: 0, or 1 + the id that is left out */     \
  X(Beat, 14)    /* report Quiet while the oldest open request sends nothing */

// permessage-deflate. A detail is the opcode | keep the context << 4 | last << 7 | level << 8 | window bits << 12.
#define PICOVEB_DEFLATE_COMMANDS(X)                                                    \
  X(Inflate, 32)         /* follows Become; a: whether the client keeps its context */ \
  X(Deflate, 33)         /* a: bytes of a message, or of a fragment */                 \
  X(PublishDeflated, 34) /* both Deflate and Publish */

#define PICOVEB_COMMAND_FLAGS(X)                                                \
  X(Finish, 1)   /* Respond: the response is whole */                           \
  X(NoLength, 2) /* Respond: add no Content-Length */                           \
  X(NoDate, 4)   /* Respond: add no Date */                                     \
  X(Message, 8)  /* Write, Publish: test the backlog limit first */             \
  X(Reset, 16)   /* Abort: send RST in place of FIN */                          \
  X(Chunk, 32)   /* Write, Publish: frame the bytes as one chunk of HTTP/1.1 */ \
  X(Streams, 64) /* Publish: the members are streams */

#define PICOVEB_CLOSE_CAUSES(X)                                            \
  X(Peer, 0)   /* the peer closed or broke it, or both sides ended */      \
  X(Server, 1) /* a timeout, a limit, a refusal, a shutdown or an Abort */ \
  X(File, 2)   /* a file was shorter than its response promised */         \
  X(Done, 3)   /* a stream's response went whole */

#define PICOVEB_MODES(X) X(Http, 0) X(Raw, 1) X(Stream, 2) X(WebSocket, 3) X(WebSocketClosing, 4) X(Http2, 5)

// Indexes into an array of doubles.
#define PICOVEB_COUNTERS(X)                         \
  X(Commands, 0) /* words in the outbox */          \
  X(Bytes, 1)    /* bytes in the send buffer */     \
  X(Held, 2)     /* bytes that the addon buffers */ \
  X(Count, 3)

#define PICOVEB_SIZES(X) \
  X(EventWords, 8) X(CommandWords, 4) X(SlotBits, 22) X(SpareSlots, 256) X(StreamSlots, 1 << 20) X(StreamBit, 1 << 30)

namespace picoveb {

#define PICOVEB_ENUMERATOR(name, value) name = value,
enum class Event : uint8_t { PICOVEB_EVENTS(PICOVEB_ENUMERATOR) };
enum class Command : uint8_t { PICOVEB_COMMANDS(PICOVEB_ENUMERATOR) };
enum class CloseCause : uint8_t { PICOVEB_CLOSE_CAUSES(PICOVEB_ENUMERATOR) };
enum class Mode : uint8_t { PICOVEB_MODES(PICOVEB_ENUMERATOR) };
#undef PICOVEB_ENUMERATOR

#define PICOVEB_CONSTANT(name, value) constexpr uint32_t name = value;
namespace EventFlag {
PICOVEB_EVENT_FLAGS(PICOVEB_CONSTANT)
}
namespace CommandFlag {
PICOVEB_COMMAND_FLAGS(PICOVEB_CONSTANT)
}
namespace Counter {
PICOVEB_COUNTERS(PICOVEB_CONSTANT)
}
namespace Size {
PICOVEB_SIZES(PICOVEB_CONSTANT)
}
#undef PICOVEB_CONSTANT

// An id is a slot and, above it, the slot's generation.
constexpr uint32_t slotOf(uint32_t id) { return id & ((1u << Size::SlotBits) - 1); }
// Its generation has eight bits, and wraps.
constexpr uint32_t nextId(uint32_t id) { return (id + (1u << Size::SlotBits)) & (Size::StreamBit - 1); }

}  // namespace picoveb
