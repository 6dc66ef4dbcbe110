// Carries out the commands for streams, and has their sessions make the frames that join a turn's output.
#pragma once

#include <memory>
#include <vector>

#include "../http2/response_fields.h"
#include "sender.h"
#include "streams.h"

namespace picoveb {

// Any call that makes frames may close a connection, and so any stream.
class Http2Writer final : Http2Session::Source {
 public:
  Http2Writer(Connections& connections, Streams& streams, Inbox& inbox, Sender& sender, const LoopOptions& options)
      : connections_(connections),
        streams_(streams),
        inbox_(inbox),
        sender_(sender),
        backlogLimit_(options.limits.backlog),
        fields_(options.commonTypes) {}

  void setDate(time_t now) { fields_.setDate(now); }
  // The bytes of these two must stay as they are until frame().
  void execute(Stream& s, const uint32_t* command, const char* bytes);
  void publish(const std::vector<uint32_t>* members, std::string_view bytes, uint32_t flags, uint32_t except);

  // Makes the frames of all touched connections.
  void frame();
  // Call it once the connection's output has been tried.
  void settle(Connection& c);

  // A connection has more to send than was its share of the turn.
  bool busy() const { return !unfinished_.empty(); }
  void resume();

 private:
  void respond(Stream& s, uint32_t detail, uint32_t flags, std::string_view lines, std::string_view body);
  void write(Stream& s, std::string_view bytes, uint32_t flags, int32_t owner = kNoPiece);
  void writeFile(Stream& s, int file, uint64_t offset, uint64_t size);
  void resumeBody(Stream& s);
  bool catchUp(Stream& s);
  SendQueue& toQueue(Stream& s);
  void wake(Stream& s);

  void advance(Carrier& carrier);
  void pump(Carrier& carrier, size_t share);
  ssize_t readBody(Stream& s, char* out, size_t size, bool& last) override;
  void settle(Stream& s);

  Connections& connections_;
  Streams& streams_;
  Inbox& inbox_;
  Sender& sender_;
  const uint64_t backlogLimit_;
  ResponseFields fields_;
  std::vector<std::shared_ptr<SharedBytes>> published_;  // by Stream::freshOwner
  std::vector<uint32_t> unfinished_;
  size_t share_ = 0;  // what the connection that is being pumped may still take from its streams
};

}  // namespace picoveb
