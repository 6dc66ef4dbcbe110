#include "http1_reader.h"

#include "../utf8.h"

namespace picoveb {
namespace {

// A body up to this size that came with its head travels in the head's string.
constexpr size_t kTextBodyLimit = 16 * 1024;

void afterRequest(Connection& c, uint32_t flags) {
  c.bodyWanted = false;
  if (c.mode != Mode::Http) return;
  // An offer that was answered before its body ended has been declined already.
  if ((flags & EventFlag::Upgrade) && c.openRequests > 0) {
    c.input = flags & EventFlag::KeepAlive ? Input::Hold : Input::HoldLast;
  } else if (!(flags & EventFlag::KeepAlive)) {
    c.input = Input::Discard;
  }
}

}  // namespace

size_t Http1Reader::read(Connection& c, char* data, size_t size) {
  // A parser between requests has no state, so one serves every connection whose requests arrive whole.
  if (!c.parser) c.parser = spareParser_ ? std::move(spareParser_) : std::make_unique<RequestParser>(config_);
  RequestParser& parser = *c.parser;
  char *at = data, *end = data + size;
  while (at < end && c.input == Input::Parse &&
         (parser.inBody() || (c.mode == Mode::Http && c.openRequests < kOpenRequestLimit))) {
    RequestParser::Step step = parser.next(at, end - at);
    if (step.found == RequestParser::Found::Refusal) {
      refuse(c, parser.refusal());
      return size;
    }
    if (step.found == RequestParser::Found::Body) {
      inbox_.point(inbox_.add(Event::Body, c.id, 0, parser.inBody() ? 0 : EventFlag::Last), at, step.bodySize);
      if (!parser.inBody()) afterRequest(c, parser.head().flags);
    }
    at += step.used;
    if (step.found == RequestParser::Found::Head) at += dispatch(c, at, end);
  }
  if (parser.betweenRequests()) spareParser_ = std::move(c.parser);
  return c.input == Input::Discard ? size : at - data;
}

// Records the head that the parser has found. Returns how many bytes of `rest` it took as the body.
size_t Http1Reader::dispatch(Connection& c, char* rest, char* end) {
  RequestParser& parser = *c.parser;
  const RequestHead& head = parser.head();
  connections_.announce(c);
  requests_++;
  c.openRequests++;
  // Its wait is over, even if the next one is of the same kind. An earlier request's heartbeat goes on.
  if (!c.beats) c.wait = Wait::Nothing;

  Record& record = inbox_.add(Event::Request, c.id, head.method, head.flags);
  size_t bodySize = 0;
  if (parser.headCameInPieces()) {
    inbox_.copy(record, {head.data, head.size});
    parser.releaseHead();
    record.readEnd = record.end;
  } else {
    inbox_.point(record, head.data, head.size);
    record.readEnd = inbox_.offsetOf(end);
    // Bytes of a declared length cannot be malformed, so this step is no refusal.
    if (parser.inBody() && !head.chunked && rest < end) bodySize = parser.next(rest, end - rest).bodySize;
  }
  record.pathEnd = head.pathEnd;
  record.targetEnd = head.targetEnd;
  record.bodyEnd = record.end + bodySize;
  if (!parser.inBody()) {
    bool text = bodySize > 0 && bodySize <= kTextBodyLimit && isAscii(rest, bodySize);
    record.head |= (EventFlag::Last | (text ? EventFlag::Ascii : 0)) << 16;
    afterRequest(c, head.flags);
    c.saidAll = c.input == Input::Discard && rest == end && c.openRequests == 1 && head.method != Llhttp::kConnect;
  }
  return bodySize;
}

void Http1Reader::refuse(Connection& c, Refusal refusal) {
  connections_.refuse(c, refusal);
  if (c.mode == Mode::Http) c.openRequests++;
  c.parser.reset();
}

void Http1Reader::handOver(Connection& c) {
  // Only an upgrade request's own followers belong to the new owner. Pipelined requests are dropped.
  bool newest = c.openRequests == 1;
  if (!newest || !c.inBody()) {
    if (!newest || !c.holdsInput()) c.stash.reset();
    c.parser.reset();
    c.paused = false;
  }
  c.input = Input::Parse;
  c.openRequests = 0;
  c.beats = false;
}

}  // namespace picoveb
