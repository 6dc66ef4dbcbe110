#include "session.h"

#include <algorithm>
#include <utility>

namespace picoveb {
namespace {

constexpr int32_t kMaxConcurrentStreams = 3, kMaxHeaderListSize = 6, kNoOldPriorities = 9;
// The connection's window is given back at once, so that a stream whose body is not read stalls only itself.
constexpr int32_t kConnectionWindow = 16 * 1024 * 1024, kReadWindow = 512 * 1024;
constexpr size_t kSentFieldsLimit = 4 * 1024 * 1024, kSpareContinuations = 64;
// A client may answer a frame of ours with two updates of a window, and a ping or a reset.
constexpr int kEarnedByFrame = 3;
constexpr uint64_t kUnlimited = UINT32_MAX;

Http2Session& sessionOf(void* self) { return *static_cast<Http2Session*>(self); }

}  // namespace

SessionConfig::SessionConfig(uint32_t headLimit, uint32_t streamLimit, std::function<void(Stream&)> onClose)
    : headLimit_(headLimit), streamLimit_(streamLimit), onClose_(std::move(onClose)) {
  const Nghttp2& api = Nghttp2::get();
  api.newCallbacks(&callbacks_);
  api.onBeginFields(callbacks_, Http2Session::onBeginFields);
  api.onField(callbacks_, Http2Session::onField);
  api.onFrame(callbacks_, Http2Session::onFrame);
  api.onData(callbacks_, Http2Session::onData);
  api.onClose(callbacks_, Http2Session::onClose);

  api.newOptions(&options_);
  // Some versions end the connection for a malformed request, and all drop some bad fields without a word.
  api.noHttpMessaging(options_, 1);
  api.noAutoWindowUpdate(options_, 1);
  api.maxContinuations(options_, headLimit / kFramePayloadLimit * 2 + kSpareContinuations);
  api.maxSentFields(options_, kSentFieldsLimit);
  // Allowance takes their place, and is the same on every version of Node.
  api.resetRate(options_, kUnlimited, kUnlimited);
  if (api.glitchRate) api.glitchRate(options_, kUnlimited, kUnlimited);
}

SessionConfig::~SessionConfig() {
  Nghttp2::get().freeCallbacks(callbacks_);
  Nghttp2::get().freeOptions(options_);
}

Http2Session::Http2Session(const SessionConfig& config) : config_(config), fields_(config.headLimit_) {
  failed_ = api_.newServer(&session_, config.callbacks_, this, config.options_) != 0;
  if (!failed_) greet();
}

// nghttp2 would end the connection for one stream too many, so the client is told of that limit and nghttp2 is not.
void Http2Session::greet() {
  const Nghttp2::Setting settings[] = {
      {kNoOldPriorities, 1}, {kMaxHeaderListSize, config_.headLimit_}, {kMaxConcurrentStreams, config_.streamLimit_}};
  const char* replaced;
  api_.submitSettings(session_, 0, settings, 1);
  api_.send(session_, &replaced);
  appendFrameHead(own_, {std::size(settings) * 6, FrameType::Settings, 0, 0});
  for (const Nghttp2::Setting& setting : settings) {
    appendNumber(own_, setting.id, 2);
    appendNumber(own_, setting.value, 4);
  }
  api_.setWindow(session_, 0, 0, kConnectionWindow);
}

size_t Http2Session::receive(const char* data, size_t size, Receiver& receiver) {
  FrameMeter::Step step = meter_.next(data, size);
  if (step.began && !failed_) judge(meter_.head());
  if (failed_) return size;
  receiver_ = &receiver;
  ssize_t result = api_.receive(session_, data, step.size);
  if (result < 0) {
    bool flood = result == Nghttp2::kFlooded || result == Nghttp2::kTooManyContinuations;
    fail(flood ? Http2Error::EnhanceYourCalm : Http2Error::Protocol);
  }
  return step.size;
}

// Counts the frame, and finds the errors that nghttp2 passes over since it keeps neither closed streams nor priorities.
void Http2Session::judge(const FrameHead& frame) {
  switch (frame.type) {
    case FrameType::Headers:
      if (closedByPeer(frame.stream)) return fail(Http2Error::StreamClosed);
      opens_ = frame.stream > newest_;
      newest_ = std::max(newest_, frame.stream);
      if (goneAway_ || (!opens_ && !streamOf(frame.stream))) charge();
      return;
    case FrameType::Data:
      if (closedByPeer(frame.stream)) {
        appendFrameHead(own_, {4, FrameType::Reset, 0, frame.stream});
        appendNumber(own_, static_cast<uint32_t>(Http2Error::StreamClosed), 4);
        dropped_ = frame.stream;
      }
      if (frame.length == 0 && !((frame.flags & FrameFlag::EndStream) && streamOf(frame.stream))) charge();
      return;
    case FrameType::Priority:
      if (frame.length == FrameMeter::kPrioritySize && (frame.stream == 0 || frame.stream == meter_.dependency())) {
        return fail(Http2Error::Protocol);
      }
      return charge();
    case FrameType::Continuation:
      if (frame.length == 0) charge();
      return;
    default:
      return charge();
  }
}

bool Http2Session::closedByPeer(int32_t number) const {
  return number % 2 == 1 && number <= newest_ && number > dropped_ && !streamOf(number);
}

void Http2Session::charge() {
  if (!allowance_.spend()) fail(Http2Error::EnhanceYourCalm);
}

int Http2Session::onBeginFields(Nghttp2::Session*, const Nghttp2::Frame*, void* self) {
  sessionOf(self).fields_.clear();
  return 0;
}

int Http2Session::onField(Nghttp2::Session*, const Nghttp2::Frame*, const char* name, size_t nameSize,
                          const char* value, size_t valueSize, uint8_t, void* self) {
  sessionOf(self).fields_.add({name, nameSize}, {value, valueSize});
  return 0;
}

int Http2Session::onFrame(Nghttp2::Session*, const Nghttp2::Frame* frame, void* self) {
  Http2Session& session = sessionOf(self);
  const bool last = frame->flags & FrameFlag::EndStream;
  if (frame->type == FrameType::Headers) {
    session.endFields(frame->stream, last);
  } else if (frame->type == FrameType::Data && last) {
    if (Stream* stream = session.streamOf(frame->stream)) session.receiver_->onBodyEnd(*stream);
  } else if (frame->type == FrameType::Ping && (frame->flags & FrameFlag::Ack)) {
    session.heeded_ = session.warned_;
  }
  return 0;
}

void Http2Session::endFields(int32_t number, bool last) {
  if (opens_) {
    if (Stream* stream = receiver_->onHead(number, fields_, last)) api_.setStreamData(session_, number, stream);
  } else if (Stream* stream = streamOf(number)) {
    last&& fields_.areTrailers() ? receiver_->onBodyEnd(*stream) : receiver_->onBadTrailers(*stream);
  }
}

int Http2Session::onData(Nghttp2::Session* raw, uint8_t, int32_t number, const char* data, size_t size, void* self) {
  Http2Session& session = sessionOf(self);
  session.api_.consumeConnection(raw, size);
  if (Stream* stream = session.streamOf(number)) session.receiver_->onBody(*stream, {data, size});
  return 0;
}

int Http2Session::onClose(Nghttp2::Session*, int32_t number, uint32_t, void* self) {
  if (Stream* stream = sessionOf(self).streamOf(number)) sessionOf(self).config_.onClose_(*stream);
  return 0;
}

ssize_t Http2Session::onRead(Nghttp2::Session*, int32_t, char* out, size_t size, uint32_t* flags, void** stream,
                             void* self) {
  bool last = false;
  ssize_t result = sessionOf(self).source_->readBody(*static_cast<Stream*>(*stream), out, size, last);
  if (last) *flags |= Nghttp2::kEndOfData;
  return result;
}

std::string_view Http2Session::send(Source& source) {
  if (!own_.empty()) return sending_ = std::exchange(own_, {});
  if (failed_) return {};
  source_ = &source;
  const char* data = nullptr;
  ssize_t size = api_.send(session_, &data);
  if (size == 0) return {};
  if (size < 0) {
    fail(Http2Error::Internal);
    return send(source);
  }
  FrameHead frame = readFrameHead(data);
  if (frame.type == FrameType::Data || frame.type == FrameType::Headers) allowance_.earn(kEarnedByFrame);
  if (frame.type == FrameType::Reset) dropped_ = std::max(dropped_, frame.stream);
  // Only now, since nghttp2 sends a ping ahead of all that waits.
  if (frame.type == FrameType::GoAway && warned_ && !goneAway_) api_.submitPing(session_, 0, nullptr);
  return {data, static_cast<size_t>(size)};
}

void Http2Session::respond(int32_t number, const Fields& fields, Stream* body) {
  Nghttp2::Provider provider{body, onRead};
  if (api_.submitResponse(session_, number, fields.data(), fields.size(), body ? &provider : nullptr) != 0) {
    reset(number, Http2Error::Internal);
  }
}

void Http2Session::inform(int32_t number, const Fields& fields) {
  api_.submitFields(session_, 0, number, nullptr, fields.data(), fields.size(), nullptr);
}

void Http2Session::interleave(int32_t number) {
  constexpr Nghttp2::Priority kUsualAndIncremental{3, 1};
  api_.setPriority(session_, number, &kUsualAndIncremental, 1);
}

void Http2Session::widen(int32_t number) { api_.setWindow(session_, 0, number, kReadWindow); }

void Http2Session::reset(int32_t number, Http2Error error) {
  dropped_ = std::max(dropped_, number);
  api_.submitReset(session_, 0, number, static_cast<uint32_t>(error));
}

void Http2Session::warn() {
  if (failed_ || std::exchange(warned_, true)) return;
  api_.submitNotice(session_);
}

void Http2Session::goAway() {
  if (failed_ || std::exchange(goneAway_, true)) return;
  dropped_ = INT32_MAX;
  api_.submitGoAway(session_, 0, api_.lastStream(session_), static_cast<uint32_t>(Http2Error::None), nullptr, 0);
}

// nghttp2 takes no more calls after some errors, so this frame is our own.
void Http2Session::fail(Http2Error error) {
  if (std::exchange(failed_, true)) return;
  appendFrameHead(own_, {8, FrameType::GoAway, 0, 0});
  appendNumber(own_, api_.lastStream(session_), 4);
  appendNumber(own_, static_cast<uint32_t>(error), 4);
}

}  // namespace picoveb
