#include "session.h"

#include <openssl/err.h>

#include <algorithm>
#include <cstring>

namespace picoveb {

BIO_METHOD* TlsSession::transport() {
  // Made once and never changed, so threads may share it.
  static BIO_METHOD* const method = [] {
    BIO_METHOD* made = BIO_meth_new(BIO_TYPE_SOURCE_SINK | BIO_get_new_index(), "picoveb");
    BIO_meth_set_read(made, [](BIO* bio, char* out, int size) {
      std::string_view& input = static_cast<TlsSession*>(BIO_get_data(bio))->input_;
      BIO_clear_retry_flags(bio);
      if (input.empty()) {
        BIO_set_retry_read(bio);
        return -1;
      }
      size_t count = input.copy(out, size);
      input.remove_prefix(count);
      return static_cast<int>(count);
    });
    BIO_meth_set_write(made, [](BIO* bio, const char* data, int size) {
      static_cast<TlsSession*>(BIO_get_data(bio))->output.append(data, size);
      return size;
    });
    BIO_meth_set_ctrl(made, [](BIO*, int command, long, void*) -> long { return command == BIO_CTRL_FLUSH; });
    return made;
  }();
  return method;
}

TlsSession::TlsSession(std::shared_ptr<TlsContext> context)
    : context_(std::move(context)), ssl_(SSL_new(context_->first())) {
  BIO* bio = ssl_ ? BIO_new(transport()) : nullptr;
  if (!bio) {
    ssl_.reset();
    ERR_clear_error();
    return;
  }
  BIO_set_data(bio, this);
  BIO_set_init(bio, 1);
  SSL_set_bio(ssl_.get(), bio, bio);
  SSL_set_accept_state(ssl_.get());
}

TlsSession::State TlsSession::open(std::string_view input, char* out, size_t& outSize) {
  input_ = input;
  outSize = 0;
  const size_t room = input.size() + kCarryOver;
  // Testing first saves the usual request a second SSL_read, which would only report that it wants more.
  while (!input_.empty() || SSL_has_pending(ssl_.get())) {
    int result = SSL_read(ssl_.get(), out + outSize, static_cast<int>(room - outSize));
    if (result > 0) {
      outSize += result;
      continue;
    }
    // Not SSL_get_error, which would also count an error that Node's crypto left in the thread's queue.
    if (SSL_want_read(ssl_.get()) && input_.empty()) break;
    // A fatal alert sets the same flag as a close_notify, but the session is then established no more.
    bool ended = (SSL_get_shutdown(ssl_.get()) & SSL_RECEIVED_SHUTDOWN) && established();
    ERR_clear_error();
    input_ = {};
    // SSL_shutdown must not follow a fatal error.
    finished_ = finished_ || !ended;
    return ended ? State::Ended : State::Failed;
  }
  return State::Open;
}

bool TlsSession::seal(const char* data, size_t size) {
  if (size == 0 || (!finished_ && SSL_write(ssl_.get(), data, static_cast<int>(size)) > 0)) return true;
  ERR_clear_error();
  finished_ = true;
  return false;
}

void TlsSession::sayGoodbye() {
  if (!finished_ && established() && SSL_shutdown(ssl_.get()) < 0) ERR_clear_error();
  finished_ = true;
}

bool TlsSession::choseHttp2() const {
  const unsigned char* name = nullptr;
  unsigned size = 0;
  SSL_get0_alpn_selected(ssl_.get(), &name, &size);
  return size == 2 && memcmp(name, "h2", 2) == 0;
}

std::string TlsSession::clientCertificate() const {
  X509* certificate = SSL_get0_peer_certificate(ssl_.get());
  int size = certificate ? i2d_X509(certificate, nullptr) : 0;
  std::string der(std::max(size, 0), '\0');
  auto* out = reinterpret_cast<unsigned char*>(der.data());
  if (size > 0) i2d_X509(certificate, &out);
  return der;
}

}  // namespace picoveb
