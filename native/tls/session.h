// One connection's TLS, as a codec between buffers. Its output always has room, so SSL_write is never retried.
#pragma once

#include <string>
#include <string_view>

#include "context.h"

namespace picoveb {

class TlsSession {
 public:
  static constexpr size_t kCertificateLimit = 32 * 1024;
  // What open() may give beyond the size of its input: records that began in earlier reads.
  static constexpr size_t kCarryOver = 64 * 1024;
  enum class State { Open, Ended, Failed };

  explicit TlsSession(std::shared_ptr<TlsContext> context);
  explicit operator bool() const { return ssl_ != nullptr; }

  // Takes all of `input`, and appends its plain text at `out`, which has room for its size and kCarryOver.
  State open(std::string_view input, char* out, size_t& outSize);
  bool seal(const char* data, size_t size);
  void sayGoodbye();

  bool established() const { return SSL_is_init_finished(ssl_.get()); }
  bool choseHttp2() const;
  std::string clientCertificate() const;

  // Bytes for the peer. Reading makes some too.
  std::string output;

 private:
  static BIO_METHOD* transport();

  std::shared_ptr<TlsContext> context_;  // It outlives a change of certificates, for its callbacks.
  Owned<SSL, SSL_free> ssl_;
  std::string_view input_;
  bool finished_ = false;
};

}  // namespace picoveb
