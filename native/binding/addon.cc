// What JavaScript sees of the addon. src/engine/addon.ts has its types.
#include <napi.h>

#include "../http2/trial.h"
#include "../io/envelope.h"
#include "../websocket/trial.h"
#include "driver.h"
#include "encode.h"
#include "escape.h"
#include "options.h"

namespace picoveb {
namespace {

using Info = const Napi::CallbackInfo&;

class Engine : public Napi::ObjectWrap<Engine> {
 public:
  static Napi::Function define(Napi::Env env) {
    return DefineClass(env, "Engine",
                       {InstanceMethod<&Engine::start>("start"), InstanceMethod<&Engine::useTls>("useTls"),
                        InstanceMethod<&Engine::drain>("drain"), InstanceMethod<&Engine::stop>("stop"),
                        InstanceMethod<&Engine::closeAll>("closeAll"), InstanceMethod<&Engine::stats>("stats"),
                        InstanceMethod<&Engine::dispose>("dispose"), InstanceMethod<&Engine::admit>("admit")});
  }

  explicit Engine(Info info) : ObjectWrap(info) {}
  ~Engine() override {
    if (driver_) driver_->dispose();
  }

 private:
  // Takes the listeners in any case. Returns 0 or a negative errno.
  Napi::Value start(Info info) {
    auto given = info[0].As<Napi::Array>();
    std::vector<Descriptor> listeners;
    for (uint32_t i = 0; i < given.Length(); i++) listeners.emplace_back(given.Get(i).As<Napi::Number>().Int32Value());
    auto options = info[1].As<Napi::Object>();
    auto loop =
        std::make_unique<Loop>(std::move(listeners), *info.Env().GetInstanceData<Llhttp>(), readLoopOptions(options));
    int result = loop->start();
    if (result == 0) {
      loop->useTls(std::move(tls_));
      result = Driver::start(info.Env(), std::move(loop), info[2].As<Napi::Function>(), options, &driver_);
    }
    return Napi::Number::New(info.Env(), result);
  }

  // Returns what is wrong, or an empty string.
  Napi::Value useTls(Info info) {
    std::string error;
    tls_ = TlsContext::create(readTlsOptions(info[0].As<Napi::Object>()), error);
    if (tls_ && driver_) driver_->loop().useTls(std::move(tls_));
    return Napi::String::New(info.Env(), error);
  }

  void admit(Info info) {
    if (driver_) driver_->loop().admit(info[0].As<Napi::Number>());
  }

  void drain(Info) {
    if (driver_) driver_->loop().drain();
  }

  void stop(Info) {
    if (driver_) driver_->loop().stop();
  }

  void closeAll(Info) {
    if (driver_) driver_->loop().closeAll();
  }

  void dispose(Info) {
    if (driver_) driver_->dispose();
  }

  Napi::Value stats(Info info) {
    if (!driver_) return info.Env().Undefined();
    LoopStats stats = driver_->loop().stats();
    auto result = Napi::Object::New(info.Env());
    result.Set("connections", static_cast<double>(stats.connections));
    result.Set("requests", static_cast<double>(stats.requests));
    result.Set("unsentBytes", static_cast<double>(stats.unsent));
    result.Set("bufferedBytes", static_cast<double>(stats.held));
    result.Set("io", stats.io);
    return result;
  }

  Driver* driver_ = nullptr;
  std::shared_ptr<TlsContext> tls_;
};

// Returns the methods' names by llhttp's numbers, or a string that says what is wrong.
Napi::Value loadLlhttp(Info info) {
  Napi::Env env = info.Env();
  Llhttp llhttp{};
  std::string problem = llhttp.load(info[0].As<Napi::Number>(), info[1].As<Napi::Number>());
  if (!problem.empty()) return Napi::String::New(env, problem);
  *env.GetInstanceData<Llhttp>() = llhttp;
  auto names = Napi::Array::New(env);
  for (uint32_t i = 0; i < Llhttp::kMethods; i++) names.Set(i, llhttp.methodName(i));
  return names;
}

// Each returns what is wrong, or an empty string.
Napi::Value loadNghttp2(Info info) { return Napi::String::New(info.Env(), tryNghttp2()); }
Napi::Value loadZlib(Info info) { return Napi::String::New(info.Env(), tryZlib()); }

Napi::Value listen(Info info) {
  return Napi::Number::New(info.Env(), openListener(readEndpoint(info[0].As<Napi::Object>())));
}

// A listener that another process handed down: its copy is ours to close, and our own children must not get it.
Napi::Value adopt(Info info) {
  int fd = info[0].As<Napi::Number>();
  return Napi::Number::New(info.Env(), makeNonBlocking(fd) ? fd : -errno);
}

Napi::Value seal(Info info) {
  return Napi::Number::New(info.Env(),
                           sealEnvelope(info[0].As<Napi::Number>(), info[1].As<Napi::String>().Utf8Value()));
}

Napi::Value unseal(Info info) {
  std::string note;
  auto result = Napi::Object::New(info.Env());
  result.Set("descriptor", openEnvelope(info[0].As<Napi::Number>(), note));
  result.Set("note", note);
  return result;
}

Napi::Value portOf(Info info) { return Napi::Number::New(info.Env(), localPort(info[0].As<Napi::Number>())); }

Napi::Object describeProtocol(Napi::Env env) {
  Napi::Object all = Napi::Object::New(env), group;
  auto begin = [&](const char* name) { all.Set(name, group = Napi::Object::New(env)); };
#define PICOVEB_ENTRY(name, value) group.Set(#name, value);
  begin("Event");
  PICOVEB_EVENTS(PICOVEB_ENTRY)
  begin("EventFlag");
  PICOVEB_EVENT_FLAGS(PICOVEB_ENTRY)
  begin("Command");
  PICOVEB_COMMANDS(PICOVEB_ENTRY)
  begin("CommandFlag");
  PICOVEB_COMMAND_FLAGS(PICOVEB_ENTRY)
  begin("CloseCause");
  PICOVEB_CLOSE_CAUSES(PICOVEB_ENTRY)
  begin("Mode");
  PICOVEB_MODES(PICOVEB_ENTRY)
  begin("Counter");
  PICOVEB_COUNTERS(PICOVEB_ENTRY)
  begin("Size");
  PICOVEB_SIZES(PICOVEB_ENTRY)
#undef PICOVEB_ENTRY
  return all;
}

Napi::Object initialise(Napi::Env env, Napi::Object exports) {
  env.SetInstanceData(new Llhttp{});
  exports.Set("Engine", Engine::define(env));
  exports.Set("loadLlhttp", Napi::Function::New<loadLlhttp>(env));
  exports.Set("loadNghttp2", Napi::Function::New<loadNghttp2>(env));
  exports.Set("loadZlib", Napi::Function::New<loadZlib>(env));
  exports.Set("listen", Napi::Function::New<listen>(env));
  exports.Set("adopt", Napi::Function::New<adopt>(env));
  exports.Set("sealEnvelope", Napi::Function::New<seal>(env));
  exports.Set("openEnvelope", Napi::Function::New<unseal>(env));
  exports.Set("portOf", Napi::Function::New<portOf>(env));
  exports.Set("encodeUtf8", Napi::Function::New<encodeUtf8>(env));
  exports.Set("escapeSpans", Napi::Function::New<escapeSpans>(env));
  exports.Set("protocol", describeProtocol(env));
  return exports;
}

}  // namespace
}  // namespace picoveb

using picoveb::initialise;
NODE_API_MODULE(picoveb, initialise)
