#include "options.h"

namespace picoveb {
namespace {

uint64_t number(Napi::Object object, const char* name) { return object.Get(name).As<Napi::Number>().Int64Value(); }
std::string text(Napi::Object object, const char* name) { return object.Get(name).As<Napi::String>(); }
bool flag(Napi::Object object, const char* name) { return object.Get(name).ToBoolean(); }

std::vector<std::string> texts(Napi::Object object, const char* name) {
  auto array = object.Get(name).As<Napi::Array>();
  std::vector<std::string> result;
  for (uint32_t i = 0; i < array.Length(); i++) result.push_back(array.Get(i).As<Napi::String>());
  return result;
}

template <typename T>
T* view(Napi::Object memory, const char* name, size_t* count = nullptr) {
  auto array = memory.Get(name).As<Napi::TypedArray>();
  if (count) *count = array.ByteLength() / sizeof(T);
  return reinterpret_cast<T*>(static_cast<char*>(array.ArrayBuffer().Data()) + array.ByteOffset());
}

}  // namespace

Endpoint readEndpoint(Napi::Object options) {
  return {text(options, "host"), static_cast<uint16_t>(number(options, "port")), text(options, "path"),
          flag(options, "reusePort"), flag(options, "ipv6Only")};
}

LoopOptions readLoopOptions(Napi::Object options) {
  auto limits = options.Get("limits").As<Napi::Object>();
  auto timeouts = options.Get("timeouts").As<Napi::Object>();
  auto memory = options.Get("memory").As<Napi::Object>();
  LoopOptions result{};
  result.limits.head = number(limits, "head");
  result.limits.headerCount = number(limits, "headerCount");
  result.limits.connections = number(limits, "connections");
  result.limits.streams = number(limits, "streams");
  result.limits.connectionBacklog = number(limits, "connectionBacklog");
  result.limits.message = number(limits, "message");
  result.limits.backlog = number(limits, "backlog");
  result.limits.buffered = number(limits, "buffered");
  result.timeouts = {number(timeouts, "head"),      number(timeouts, "body"), number(timeouts, "send"),
                     number(timeouts, "keepAlive"), number(timeouts, "ping"), number(timeouts, "heartbeat")};
  SharedMemory& shared = result.memory;
  shared.received = view<char>(memory, "received", &shared.receivedSize);
  shared.records = view<Record>(memory, "records", &shared.recordCapacity);
  shared.commands = view<uint32_t>(memory, "commands");
  shared.bytes = view<char>(memory, "bytes");
  shared.counters = view<double>(memory, "counters");
  shared.unsent = view<double>(memory, "unsent");
  result.http2 = flag(options, "http2");
  shared.streamsUnsent = view<double>(memory, "streamsUnsent");
  result.reasons = texts(options, "reasons");
  result.commonTypes = texts(options, "commonTypes");
  result.io = static_cast<IoPath>(number(options, "io"));
  return result;
}

TlsOptions readTlsOptions(Napi::Object options) {
  TlsOptions result;
  auto identities = options.Get("identities").As<Napi::Array>();
  for (uint32_t i = 0; i < identities.Length(); i++) {
    auto one = identities.Get(i).As<Napi::Object>();
    result.identities.push_back({text(one, "name"), text(one, "cert"), text(one, "key"), text(one, "passphrase")});
  }
  result.clientAuthorities = text(options, "clientCa");
  result.requireClientCertificate = flag(options, "requireClientCertificate");
  size_t size = 0;
  if (const char* keys = view<char>(options, "ticketKeys", &size)) result.ticketKeys.assign(keys, size);
  result.onlyTls13 = flag(options, "onlyTls13");
  result.http2 = flag(options, "http2");
  return result;
}

}  // namespace picoveb
