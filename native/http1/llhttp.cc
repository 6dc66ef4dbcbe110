#include "llhttp.h"

#include <cstring>
#include <string_view>

#include "../symbol.h"

namespace picoveb {
namespace {

// Under an unknown layout a callback may get another's arguments, so these follow no pointer but the parser's own.
struct Trial {
  LlhttpState state;
  unsigned char guard[64];
  const Llhttp* api;
  int calls, headersAt, bodyAt, completeAt;
  const char* body;
  size_t bodySize;
  int method, upgrade, keepAlive;
};

int onHeaders(LlhttpState* state) {
  Trial& trial = *reinterpret_cast<Trial*>(state);
  trial.headersAt = ++trial.calls;
  trial.method = trial.api->method(state);
  trial.upgrade = trial.api->upgrade(state);
  trial.keepAlive = trial.api->keepAlive(state);
  return Llhttp::kOk;
}

int onBody(LlhttpState* state, const char* data, size_t size) {
  Trial& trial = *reinterpret_cast<Trial*>(state);
  trial.bodyAt = ++trial.calls;
  trial.body = data;
  trial.bodySize = size;
  return Llhttp::kOk;
}

int onComplete(LlhttpState* state) {
  Trial& trial = *reinterpret_cast<Trial*>(state);
  trial.completeAt = ++trial.calls;
  return trial.bodyAt ? Llhttp::kPaused : Llhttp::kOk;
}

}  // namespace

std::string Llhttp::load(int major, int minor) {
  if (major < 9 || (major == 9 && minor < 2)) return "it is older than 9.2";
  // 9.3 inserted on_protocol before the callbacks that we use.
  headersCompleteIndex_ = major == 9 && minor == 2 ? 9 : 10;

  std::string missing;
  auto find = [&](auto& function, const char* name) {
    if (!findSymbol(function, name)) missing = name;
  };
  find(init, "llhttp_init");
  find(reset, "llhttp_reset");
  find(execute, "llhttp_execute");
  find(errorPosition, "llhttp_get_error_pos");
  find(errorReason, "llhttp_get_error_reason");
  find(method, "llhttp_get_method");
  find(upgrade, "llhttp_get_upgrade");
  find(keepAlive, "llhttp_should_keep_alive");
  find(methodName, "llhttp_method_name");
  if (!missing.empty()) return notExported(missing);
  return parsesKnownRequest() ? "" : "it misread a known request";
}

LlhttpSettings Llhttp::settings(Notify headersComplete, Span body, Notify messageComplete) const {
  LlhttpSettings result;
  result.callbacks[headersCompleteIndex_] = reinterpret_cast<void*>(headersComplete);
  result.callbacks[headersCompleteIndex_ + 1] = reinterpret_cast<void*>(body);
  result.callbacks[headersCompleteIndex_ + 2] = reinterpret_cast<void*>(messageComplete);
  return result;
}

bool Llhttp::parsesKnownRequest() const {
  constexpr std::string_view post =
      "POST /a HTTP/1.1\r\nHost: h\r\nTransfer-Encoding: chunked\r\n\r\n2;x=y\r\nok\r\n0\r\n\r\nGET";
  constexpr std::string_view offer = "GET / HTTP/1.1\r\nHost: h\r\nConnection: upgrade\r\nUpgrade: x\r\n\r\n";
  const LlhttpSettings table = settings(onHeaders, onBody, onComplete);
  Trial trial{};
  init(&trial.state, kRequest, &table);
  for (unsigned char byte : trial.guard) {
    if (byte != 0) return false;
  }
  trial.api = this;

  bool readsPost = execute(&trial.state, post.data(), post.size()) == kPaused && trial.headersAt == 1 &&
                   trial.bodyAt == 2 && trial.completeAt == 3 && trial.body == post.data() + post.find("ok") &&
                   trial.bodySize == 2 && errorPosition(&trial.state) == post.data() + post.find("GET") &&
                   trial.method < kMethods && strcmp(methodName(trial.method), "POST") == 0 && trial.keepAlive &&
                   !trial.upgrade;
  if (!readsPost) return false;

  reset(&trial.state);
  trial.bodyAt = 0;
  if (execute(&trial.state, offer.data(), offer.size()) != kPausedUpgrade) return false;
  if (!trial.upgrade || trial.completeAt != 5) return false;
  reset(&trial.state);
  return execute(&trial.state, "\1", 1) != kOk && errorReason(&trial.state) != nullptr;
}

}  // namespace picoveb
