#include "http2_reader.h"

#include "../utf8.h"

namespace picoveb {
namespace {

// No request of HTTP/1 begins so.
constexpr std::string_view kPrefaceStart = "PRI ";
// A connection's share of a turn. A frame makes two records at most.
constexpr size_t kFrameShare = Inbox::kRecordShare / 2;
constexpr uint32_t kKeptFlags = EventFlag::Expect | EventFlag::PlainPath | EventFlag::Repeats;
constexpr size_t kLongestCause = 64;

}  // namespace

void Http2Reader::detect(Connection& c, std::string_view bytes) {
  // The parser has taken what was too short to tell.
  std::string start(c.parser ? c.parser->pieces().substr(0, kPrefaceStart.size()) : "");
  size_t earlier = start.size();
  start += bytes.substr(0, kPrefaceStart.size() - earlier);
  if (c.tls ? !c.tls->choseHttp2() : start != kPrefaceStart) return;
  c.parser.reset();
  streams_.carry(c);
  if (earlier > 0) streams_.carrierOf(c)->session.receive(start.data(), earlier, *this);
}

size_t Http2Reader::read(Connection& c, const char* data, size_t size) {
  carrier_ = streams_.carrierOf(c);
  Http2Session& session = carrier_->session;
  size_t used = 0;
  for (size_t frames = 0; used < size && frames < kFrameShare && hasRoom(); frames++) {
    used += session.receive(data + used, size - used, *this);
  }
  dispatchAll();
  c.inHead = session.inHead();
  return used;
}

bool Http2Reader::hasRoom() const {
  size_t nextFrame = std::max<size_t>(config_.headLimit + kLongestCause, kFramePayloadLimit);
  return inbox_.hasRoom(heads_.size() + bodyBytes_ + nextFrame + TlsSession::kCertificateLimit + kLongestCause);
}

// The head's text, if it has one, is then at the end of heads_.
RequestHead Http2Reader::parse(RequestFields& fields, bool last) {
  RequestHead refused;
  if ((refused.refusal = fields.endHead(last))) return refused;
  size_t start = heads_.size();
  heads_ += fields.head();
  RequestParser parser(config_);
  if (parser.next(heads_.data() + start, fields.head().size()).found == RequestParser::Found::Head)
    return parser.head();
  heads_.resize(start);
  refused.refusal = parser.refusal();
  return refused;
}

Stream* Http2Reader::onHead(int32_t number, RequestFields& fields, bool last) {
  Http2Session& session = carrier_->session;
  const size_t start = heads_.size();
  const RequestHead head = parse(fields, last);
  // A limit has a status of its own, which a person can read. All else is malformed (RFC 9113 §8.1.1).
  const bool malformed = !head.size && head.refusal.code != 414 && head.refusal.code != 431;
  Stream* s = malformed ? nullptr : streams_.open(*carrier_, number);
  if (!s) {
    heads_.resize(start);
    session.reset(number, malformed ? Http2Error::Protocol : Http2Error::RefusedStream);
    session.charge();
    return nullptr;
  }
  // Its wait is over, even if the next one is of the same kind.
  carrier_->connection.wait = Wait::Nothing;
  s->requestEnded = last;
  s->expected = head.refusal ? RequestFields::kUnknownLength : fields.contentLength();
  s->arrival = arrivals_.size();
  if (head.refusal) bodyBytes_ += kLongestCause;
  arrivals_.push_back({s, number, start, head, {}});
  return s;
}

void Http2Reader::onBody(Stream& s, std::string_view bytes) {
  if (s.closing >= Closing::Now || carrier_->session.failed() || bytes.empty()) return;
  if (s.expected != RequestFields::kUnknownLength) {
    if (static_cast<int64_t>(bytes.size()) > s.expected)
      return reject(s, "The body is longer than its declared length");
    s.expected -= bytes.size();
  }
  if (s.paused) {
    s.withheld += bytes.size();
  } else {
    carrier_->session.consume(s.number, bytes.size());
  }
  if (!s.announced()) {
    if (std::string_view& first = arrivals_[s.arrival].body; first.empty()) {
      first = bytes;
      bodyBytes_ += bytes.size();
      return;
    }
    dispatchAll();
    if (!s.announced()) return;
  }
  s.received = true;
  streams_.touch(s);
  inbox_.point(inbox_.add(Event::Body, s.id), bytes.data(), bytes.size());
}

void Http2Reader::onBodyEnd(Stream& s) {
  if (s.closing >= Closing::Now) return;
  if (s.expected > 0) return reject(s, "The body ended before its declared length");
  s.requestEnded = true;
  if (!s.announced()) return;
  streams_.touch(s);
  inbox_.add(Event::Body, s.id, 0, EventFlag::Last);
}

void Http2Reader::onBadTrailers(Stream& s) { reject(s, "The request's trailers are malformed"); }

void Http2Reader::reject(Stream& s, const char* cause) {
  if (s.announced()) inbox_.copy(inbox_.add(Event::Refusal, s.id, 0, 400), cause);
  streams_.end(s, Closing::Now, Http2Error::Protocol);
  carrier_->session.charge();
}

void Http2Reader::dispatchAll() {
  auto lost = [&](const Arrival& arrival) {
    const Stream& s = *arrival.stream;
    return !s.carrier || s.number != arrival.number || s.closing != Closing::No || carrier_->session.failed();
  };
  arrivals_.erase(std::remove_if(arrivals_.begin(), arrivals_.end(), lost), arrivals_.end());
  if (!arrivals_.empty()) {
    connections_.announce(carrier_->connection);
    inbox_.add(Event::Streams, carrier_->connection.id);
    uint32_t batchEnd = inbox_.offsetOf(inbox_.copyArea());
    for (const Arrival& arrival : arrivals_) batchEnd += arrival.head.size + arrival.body.size();
    for (const Arrival& arrival : arrivals_) dispatch(arrival, batchEnd);
  }
  arrivals_.clear();
  heads_.clear();
  bodyBytes_ = 0;
}

void Http2Reader::dispatch(const Arrival& arrival, uint32_t batchEnd) {
  const auto& [s, number, start, head, body] = arrival;
  s->arrival = kDispatched;
  if (head.refusal) return inbox_.copy(inbox_.add(Event::Refusal, s->id, 0, head.refusal.code), head.refusal.cause);
  requests_++;
  uint32_t flags = (head.flags & kKeptFlags) | EventFlag::Http2;
  if (s->requestEnded) flags |= EventFlag::Last;
  if (s->requestEnded && !body.empty() && isAscii(body.data(), body.size())) flags |= EventFlag::Ascii;
  Record& record = inbox_.add(Event::Request, s->id, head.method, flags);
  inbox_.copy(record, {heads_.data() + start, head.size});
  inbox_.claim(body.copy(inbox_.copyArea(), body.size()));
  record.pathEnd = head.pathEnd;
  record.targetEnd = head.targetEnd;
  record.bodyEnd = record.end + body.size();
  record.readEnd = batchEnd;
}

}  // namespace picoveb
