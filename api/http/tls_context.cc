#include "api/http/tls_context.h"

#include <openssl/err.h>
#include <openssl/ssl.h>

#include <system_error>

namespace themis {
namespace {

std::string TakeOpensslError() {
  const auto code = ERR_get_error();
  ERR_clear_error();
  if (ERR_SYSTEM_ERROR(code)) return std::generic_category().message(ERR_GET_REASON(code));
  const char* reason = ERR_reason_error_string(code);
  return reason != nullptr ? reason : "unknown error";
}

}  // namespace

Result<TlsContext> LoadTlsContext(const std::string& certificate_file,
                                  const std::string& key_file) {
  ERR_clear_error();
  TlsContext context(SSL_CTX_new(TLS_server_method()), SSL_CTX_free);
  THEMIS_CHECK(context != nullptr);
  SSL_CTX_set_min_proto_version(context.get(), TLS1_2_VERSION);
  SSL_CTX_set_options(context.get(), SSL_OP_NO_RENEGOTIATION);
  // OpenSSL would otherwise ask for a passphrase on the terminal.
  SSL_CTX_set_default_passwd_cb(context.get(), [](char*, int, int, void*) { return 0; });

  if (SSL_CTX_use_certificate_chain_file(context.get(), certificate_file.c_str()) != 1) {
    return Error(Code::kInvalidRequest, "cannot use the certificate {}: {}; give a PEM file",
                 certificate_file, TakeOpensslError());
  }
  if (SSL_CTX_use_PrivateKey_file(context.get(), key_file.c_str(), SSL_FILETYPE_PEM) != 1 ||
      SSL_CTX_check_private_key(context.get()) != 1) {
    return Error(Code::kInvalidRequest,
                 "cannot use the key {}: {}; give the unencrypted PEM key of {}", key_file,
                 TakeOpensslError(), certificate_file);
  }
  return context;
}

}  // namespace themis
