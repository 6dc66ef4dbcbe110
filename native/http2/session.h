// One connection's HTTP/2, as a codec between buffers. nghttp2 keeps the frames, HPACK and the windows.
#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "frame_meter.h"
#include "nghttp2.h"
#include "request_fields.h"

namespace picoveb {

// The caller's own record of a stream.
struct Stream;

// What the sessions of one server share. Check the library before making one.
class SessionConfig {
 public:
  SessionConfig(uint32_t headLimit, uint32_t streamLimit, std::function<void(Stream&)> onClose);
  SessionConfig(const SessionConfig&) = delete;
  ~SessionConfig();

 private:
  friend class Http2Session;
  const uint32_t headLimit_, streamLimit_;
  const std::function<void(Stream&)> onClose_;
  Nghttp2::Callbacks* callbacks_ = nullptr;
  Nghttp2::Options* options_ = nullptr;
};

// Neither a Receiver nor a Source may destroy the session that calls it.
class Http2Session {
 public:
  struct Receiver {
    // Returns null if it has refused the stream. `fields` has had no endHead() yet.
    virtual Stream* onHead(int32_t number, RequestFields& fields, bool last) = 0;
    // The bytes lie in the input. They count against the stream's window until consume().
    virtual void onBody(Stream& stream, std::string_view bytes) = 0;
    virtual void onBodyEnd(Stream& stream) = 0;
    virtual void onBadTrailers(Stream& stream) = 0;

   protected:
    ~Receiver() = default;
  };

  struct Source {
    // Ask again after wake(); ask again at the next send(); reset the stream.
    static constexpr ssize_t kNothing = Nghttp2::kDeferred, kLater = Nghttp2::kPause, kFailed = Nghttp2::kResetStream;
    // Returns how many bytes of the body it wrote, or one of the above.
    virtual ssize_t readBody(Stream& stream, char* out, size_t size, bool& last) = 0;

   protected:
    ~Source() = default;
  };

  using Fields = std::vector<Nghttp2::Field>;

  // The most that one send() gives.
  static constexpr size_t kSendLimit = kFrameHeadSize + kFramePayloadLimit;

  explicit Http2Session(const SessionConfig& config);
  Http2Session(const Http2Session&) = delete;
  ~Http2Session() { api_.freeSession(session_); }

  // Reads at most one frame, and returns how many bytes it took.
  size_t receive(const char* data, size_t size, Receiver& receiver);
  // The next bytes for the peer, which are valid until the next call. Call it until it gives none.
  std::string_view send(Source& source);

  // Without `body`, the response ends with its head.
  void respond(int32_t number, const Fields& fields, Stream* body);
  void inform(int32_t number, const Fields& fields);
  void wake(int32_t number) { api_.resume(session_, number); }
  // Its frames take turns with those of other long bodies, and go after those of short ones.
  void interleave(int32_t number);
  bool hasWindow(int32_t number) const { return api_.peerWindow(session_, number) > 0; }

  void consume(int32_t number, size_t bytes) { api_.consumeStream(session_, number, bytes); }
  // For a body that is being read, and so may come faster.
  void widen(int32_t number);

  // What the stream has not sent yet is dropped, even its head.
  void reset(int32_t number, Http2Error error);
  // The client has caused work that leads to no response.
  void charge();

  // The two steps of a shutdown (RFC 9113 §6.8). Once the client has heeded the warning, no request is on its way.
  void warn();
  bool heeded() const { return heeded_; }
  void goAway();
  // Ends the connection with all its streams.
  void fail(Http2Error error);

  bool failed() const { return failed_; }
  bool inHead() const { return meter_.inHead(); }
  // Nothing more will be read or sent.
  bool over() const { return failed_ || (!api_.wantsRead(session_) && !api_.wantsWrite(session_)); }

 private:
  friend class SessionConfig;
  static int onBeginFields(Nghttp2::Session*, const Nghttp2::Frame*, void* self);
  static int onField(Nghttp2::Session*, const Nghttp2::Frame*, const char* name, size_t nameSize, const char* value,
                     size_t valueSize, uint8_t flags, void* self);
  static int onFrame(Nghttp2::Session*, const Nghttp2::Frame* frame, void* self);
  static int onData(Nghttp2::Session*, uint8_t flags, int32_t number, const char* data, size_t size, void* self);
  static int onClose(Nghttp2::Session*, int32_t number, uint32_t error, void* self);
  static ssize_t onRead(Nghttp2::Session*, int32_t, char* out, size_t size, uint32_t* flags, void** stream, void* self);

  void greet();
  void judge(const FrameHead& frame);
  bool closedByPeer(int32_t number) const;
  void endFields(int32_t number, bool last);
  Stream* streamOf(int32_t number) const { return static_cast<Stream*>(api_.streamData(session_, number)); }

  const Nghttp2& api_ = Nghttp2::get();
  const SessionConfig& config_;
  Nghttp2::Session* session_ = nullptr;
  Receiver* receiver_ = nullptr;
  Source* source_ = nullptr;
  FrameMeter meter_;
  Allowance allowance_;
  RequestFields fields_;
  std::string own_, sending_;  // frames that nghttp2 does not know of
  int32_t newest_ = 0;         // of the client's streams
  int32_t dropped_ = 0;        // Up to here, frames may have crossed a reset of ours.
  bool opens_ = false;         // The fields that are being read begin a stream.
  bool warned_ = false, heeded_ = false, goneAway_ = false, failed_ = false;
};

}  // namespace picoveb
