#pragma once

#include "../symbol.h"

namespace picoveb {

// All that this folder calls in OpenSSL, once its macros are expanded. A test holds the list to the binary.
inline const char* missingFromOpenSsl() {
  // clang-format off
  return firstMissing({
      "BIO_clear_flags", "BIO_free_all", "BIO_get_data", "BIO_get_new_index", "BIO_meth_new", "BIO_meth_set_ctrl",
      "BIO_meth_set_read", "BIO_meth_set_write", "BIO_new", "BIO_new_mem_buf", "BIO_set_data", "BIO_set_flags",
      "BIO_set_init", "ERR_clear_error", "ERR_peek_error", "ERR_peek_last_error", "ERR_reason_error_string",
      "EVP_PKEY_free", "PEM_read_bio_PrivateKey", "PEM_read_bio_X509_AUX", "SSL_CTX_add_client_CA",
      "SSL_CTX_callback_ctrl", "SSL_CTX_ctrl", "SSL_CTX_free", "SSL_CTX_get0_certificate", "SSL_CTX_get_cert_store",
      "SSL_CTX_new", "SSL_CTX_set_alpn_select_cb", "SSL_CTX_set_cipher_list", "SSL_CTX_set_ciphersuites",
      "SSL_CTX_set_options", "SSL_CTX_set_session_id_context", "SSL_CTX_set_verify", "SSL_CTX_use_PrivateKey",
      "SSL_CTX_use_certificate", "SSL_free", "SSL_get0_alpn_selected", "SSL_get0_peer_certificate",
      "SSL_get_servername", "SSL_get_shutdown", "SSL_has_pending", "SSL_is_init_finished", "SSL_new", "SSL_read",
      "SSL_set_SSL_CTX", "SSL_set_accept_state", "SSL_set_bio", "SSL_shutdown", "SSL_want", "SSL_write",
      "TLS_server_method", "X509_STORE_add_cert", "X509_check_host", "X509_check_private_key", "X509_free",
      "i2d_X509"});
  // clang-format on
}

}  // namespace picoveb
