// Certificates and settings, on the OpenSSL inside Node.
#pragma once

#include <openssl/ssl.h>

#include <memory>
#include <string>
#include <vector>

namespace picoveb {

template <typename T, void (*Free)(T*)>
struct Release {
  void operator()(T* pointer) const { Free(pointer); }
};
template <typename T, void (*Free)(T*)>
using Owned = std::unique_ptr<T, Release<T, Free>>;

struct TlsIdentity {
  std::string name;  // for errors
  std::string chain, key, passphrase;
};

struct TlsOptions {
  std::vector<TlsIdentity> identities;  // The first serves clients whose server name matches none.
  std::string clientAuthorities;        // Empty: clients are not asked for a certificate.
  std::string ticketKeys;               // Empty: OpenSSL makes its own, which no other context knows.
  bool requireClientCertificate = false;
  bool onlyTls13 = false;
  bool http2 = false;
};

class TlsContext {
 public:
  // Null on failure, and `error` says which input is wrong.
  static std::shared_ptr<TlsContext> create(const TlsOptions& options, std::string& error);

  SSL_CTX* first() const { return contexts_.front().get(); }

 private:
  std::string add(const TlsIdentity& identity, const TlsOptions& options);
  static int onServerName(SSL* ssl, int* alert, void* self);

  std::vector<Owned<SSL_CTX, SSL_CTX_free>> contexts_;
};

}  // namespace picoveb
