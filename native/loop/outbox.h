// Carries out the commands that JavaScript has left in the shared outbox.
#pragma once

#include "channels.h"
#include "connections.h"
#include "deflate_writer.h"
#include "http1_writer.h"
#include "http2_writer.h"
#include "reader.h"
#include "sender.h"

namespace picoveb {

class Outbox {
 public:
  Outbox(Connections& connections, Reader& reader, Sender& sender, Streams& streams, Http2Writer& http2,
         const LoopOptions& options);

  bool empty() const { return memory_.counters[Counter::Commands] == 0; }
  // Takes the commands, and hands the outbox back as empty.
  void begin();
  // False if it has stopped because the output is crowded. Call it again after a flush.
  bool run();

 private:
  void execute(Connection& c, const uint32_t* command, const char* bytes);
  void write(Connection& c, std::string_view bytes, uint32_t flags);
  void publish(uint32_t channel, std::string_view bytes, uint32_t flags, uint32_t except);

  Connections& connections_;
  Reader& reader_;
  Sender& sender_;
  Streams& streams_;
  Http2Writer& http2_;
  const SharedMemory memory_;
  Http1Writer http1_;
  Channels channels_;
  DeflateWriter deflate_{connections_, sender_};
  const uint32_t *command_ = nullptr, *end_ = nullptr;
  const char* bytes_ = nullptr;
};

}  // namespace picoveb
