#include "context.h"

#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/x509v3.h>

#include <cstring>
#include <string_view>

#include "session.h"
#include "symbols.h"

namespace picoveb {
namespace {

using Certificate = Owned<X509, X509_free>;

Owned<BIO, BIO_free_all> readerOf(const std::string& text) {
  return Owned<BIO, BIO_free_all>(BIO_new_mem_buf(text.data(), static_cast<int>(text.size())));
}

std::string because(const std::string& problem) {
  const char* reason = ERR_reason_error_string(ERR_peek_error());
  return reason ? problem + " (" + reason + ")" : problem;
}

// Without a callback, OpenSSL would ask for a passphrase on the terminal.
int givePassphrase(char* out, int size, int, void* data) {
  const std::string* passphrase = static_cast<std::string*>(data);
  if (!passphrase || passphrase->size() > static_cast<size_t>(size)) return -1;
  memcpy(out, passphrase->data(), passphrase->size());
  return static_cast<int>(passphrase->size());
}

// Empty if any certificate is damaged, so that a broken chain is not served in part.
std::vector<Certificate> readCertificates(const std::string& pem) {
  auto reader = readerOf(pem);
  std::vector<Certificate> certificates;
  // Without _AUX, a TRUSTED CERTIFICATE would be passed over, whatever the manual says.
  while (X509* next = PEM_read_bio_X509_AUX(reader.get(), nullptr, givePassphrase, nullptr)) {
    certificates.emplace_back(next);
  }
  if (certificates.empty() || ERR_GET_REASON(ERR_peek_last_error()) != PEM_R_NO_START_LINE) return {};
  ERR_clear_error();
  return certificates;
}

template <bool http2>
int onProtocols(SSL*, const unsigned char** out, unsigned char* outSize, const unsigned char* in, unsigned size,
                void*) {
  for (std::string_view wanted : {"h2", "http/1.1", "http/1.0"}) {
    if (wanted == "h2" && !http2) continue;
    for (unsigned at = 0; at < size && at + 1 + in[at] <= size; at += 1 + in[at]) {
      if (std::string_view(reinterpret_cast<const char*>(in + at + 1), in[at]) != wanted) continue;
      *out = in + at + 1;
      *outSize = in[at];
      return SSL_TLSEXT_ERR_OK;
    }
  }
  return SSL_TLSEXT_ERR_ALERT_FATAL;
}

void configure(SSL_CTX* context, const TlsOptions& options) {
  SSL_CTX_set_min_proto_version(context, options.onlyTls13 ? TLS1_3_VERSION : TLS1_2_VERSION);
  SSL_CTX_set_options(context, SSL_OP_NO_RENEGOTIATION | SSL_OP_NO_COMPRESSION | SSL_OP_CIPHER_SERVER_PREFERENCE);
  SSL_CTX_set_cipher_list(context, "ECDHE+AESGCM:ECDHE+CHACHA20");
  SSL_CTX_set_ciphersuites(context, "TLS_AES_128_GCM_SHA256:TLS_AES_256_GCM_SHA384:TLS_CHACHA20_POLY1305_SHA256");
  // An idle connection holds no buffer.
  SSL_CTX_set_mode(context, SSL_MODE_RELEASE_BUFFERS);
  SSL_CTX_set_read_ahead(context, 1);
  // Sessions resume by ticket, which costs the server no memory.
  SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
  SSL_CTX_set_session_id_context(context, reinterpret_cast<const unsigned char*>("picoveb"), 7);
  SSL_CTX_set_max_cert_list(context, TlsSession::kCertificateLimit);
  SSL_CTX_set_alpn_select_cb(context, options.http2 ? onProtocols<true> : onProtocols<false>, nullptr);
}

std::string askForClientCertificates(SSL_CTX* context, const TlsOptions& options) {
  auto authorities = readCertificates(options.clientAuthorities);
  if (authorities.empty()) return because("tls.clientCa is not a PEM certificate");
  for (const Certificate& authority : authorities) {
    X509_STORE_add_cert(SSL_CTX_get_cert_store(context), authority.get());
    SSL_CTX_add_client_CA(context, authority.get());
  }
  int required = options.requireClientCertificate ? SSL_VERIFY_FAIL_IF_NO_PEER_CERT : 0;
  SSL_CTX_set_verify(context, SSL_VERIFY_PEER | required, nullptr);
  return "";
}

}  // namespace

std::shared_ptr<TlsContext> TlsContext::create(const TlsOptions& options, std::string& error) {
  if (const char* missing = missingFromOpenSsl()) {
    error = "Picoveb cannot use the OpenSSL inside Node: " + notExported(missing) +
            ". Use an official build, set PICOVEB_ENGINE=node, or end TLS in a proxy";
    return nullptr;
  }
  auto self = std::make_shared<TlsContext>();
  for (const TlsIdentity& identity : options.identities) {
    // The error queue is shared with Node's own crypto, which must not find our errors in it.
    ERR_clear_error();
    error = self->add(identity, options);
    ERR_clear_error();
    if (!error.empty()) return nullptr;
  }
  return self;
}

std::string TlsContext::add(const TlsIdentity& identity, const TlsOptions& options) {
  SSL_CTX* context = contexts_.emplace_back(SSL_CTX_new(TLS_server_method())).get();
  if (!context) return because("OpenSSL could not make a context");
  configure(context, options);
  std::string keys = options.ticketKeys;
  if (!keys.empty() && SSL_CTX_set_tlsext_ticket_keys(context, keys.data(), keys.size()) != 1) {
    return because("OpenSSL refused the ticket keys");
  }
  SSL_CTX_set_tlsext_servername_callback(context, onServerName);
  SSL_CTX_set_tlsext_servername_arg(context, this);

  const std::string& name = identity.name;
  auto chain = readCertificates(identity.chain);
  if (chain.empty()) return because(name + ".cert is not a PEM certificate");
  bool accepted = SSL_CTX_use_certificate(context, chain[0].get()) == 1;
  for (size_t i = 1; accepted && i < chain.size(); i++) accepted = SSL_CTX_add1_chain_cert(context, chain[i].get());
  if (!accepted) return because(name + ".cert cannot be used");

  std::string passphrase = identity.passphrase;
  Owned<EVP_PKEY, EVP_PKEY_free> key(
      PEM_read_bio_PrivateKey(readerOf(identity.key).get(), nullptr, givePassphrase, &passphrase));
  if (!key && identity.key.find("ENCRYPTED") != std::string::npos) {
    return name + ".key is encrypted, and " + name + ".passphrase does not open it";
  }
  if (!key) return name + ".key is not a PEM private key";
  if (X509_check_private_key(chain[0].get(), key.get()) != 1) {
    return name + ".key does not match the first certificate in " + name + ".cert";
  }
  if (SSL_CTX_use_PrivateKey(context, key.get()) != 1) return because(name + ".key cannot be used");
  return options.clientAuthorities.empty() ? "" : askForClientCertificates(context, options);
}

int TlsContext::onServerName(SSL* ssl, int*, void* self) {
  const char* name = SSL_get_servername(ssl, TLSEXT_NAMETYPE_host_name);
  if (!name) return SSL_TLSEXT_ERR_NOACK;
  // A certificate for the very name beats a wildcard.
  for (unsigned flags : {X509_CHECK_FLAG_NO_WILDCARDS, 0}) {
    for (const auto& context : static_cast<TlsContext*>(self)->contexts_) {
      if (X509_check_host(SSL_CTX_get0_certificate(context.get()), name, 0, flags, nullptr) != 1) continue;
      SSL_set_SSL_CTX(ssl, context.get());
      return SSL_TLSEXT_ERR_OK;
    }
  }
  return SSL_TLSEXT_ERR_OK;
}

}  // namespace picoveb
