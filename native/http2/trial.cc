#include "trial.h"

#include "../symbol.h"
#include "session.h"

namespace picoveb {
namespace {

using namespace std::string_view_literals;

// The preface, empty settings, and a POST to http://h/ whose body is "ok".
constexpr auto kRequest =
    "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"
    "\0\0\0\4\0\0\0\0\0"
    "\0\0\6\1\4\0\0\0\1\x83\x86\x84\1\1h"
    "\0\0\2\0\1\0\0\0\1ok"sv;
// A 200 whose body is the request's.
constexpr auto kResponse =
    "\0\0\1\1\4\0\0\0\1\x88"
    "\0\0\2\0\1\0\0\0\1ok"sv;

struct Echo final : Http2Session::Receiver, Http2Session::Source {
  Stream* token() { return reinterpret_cast<Stream*>(this); }

  Stream* onHead(int32_t number, RequestFields& fields, bool last) override {
    if (number == 1 && !last && !fields.endHead(last)) head = fields.head();
    return token();
  }
  void onBody(Stream&, std::string_view bytes) override { body += bytes; }
  void onBodyEnd(Stream&) override { ended = true; }
  void onBadTrailers(Stream&) override {}
  ssize_t readBody(Stream&, char* out, size_t size, bool& last) override {
    last = true;
    return body.copy(out, size);
  }

  std::string head, body;
  bool ended = false;
};

}  // namespace

std::string tryNghttp2() {
  if (const std::string& missing = Nghttp2::get().missing; !missing.empty()) return notExported(missing);
  Echo echo;
  bool closed = false;
  SessionConfig config(1024, 1, [&](Stream&) { closed = true; });
  Http2Session session(config);
  for (auto rest = kRequest; !rest.empty();) rest.remove_prefix(session.receive(rest.data(), rest.size(), echo));
  if (!echo.ended || echo.head != "POST / HTTP/1.1\r\nhost:h\r\n\r\n") return "it misread a known request";

  session.respond(1, {{":status", "200", 7, 3, 0}}, echo.token());
  std::string sent;
  for (std::string_view frame; !(frame = session.send(echo)).empty();) sent += frame;
  return closed && sent.find(kResponse) != sent.npos ? "" : "it miswrote a known response";
}

}  // namespace picoveb
