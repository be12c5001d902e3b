#include "api/http/tokens.h"

#include <openssl/crypto.h>
#include <openssl/sha.h>

namespace themis {

TokenDigest DigestToken(std::string_view secret) {
  TokenDigest digest;
  THEMIS_CHECK(SHA256(reinterpret_cast<const uint8_t*>(secret.data()), secret.size(),
                      digest.data()) != nullptr);
  return digest;
}

const Access* FindToken(std::span<const Token> tokens, std::string_view secret) {
  const TokenDigest digest = DigestToken(secret);
  const Access* found = nullptr;
  for (const Token& token : tokens) {
    if (CRYPTO_memcmp(token.digest.data(), digest.data(), digest.size()) == 0) {
      found = &token.access;
    }
  }
  return found;
}

}  // namespace themis
