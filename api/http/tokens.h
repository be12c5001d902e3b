// Bearer tokens. Only their SHA-256 digests are kept.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <string_view>

#include "api/http/access.h"

namespace themis {

using TokenDigest = std::array<uint8_t, 32>;

struct Token {
  TokenDigest digest{};
  Access access;

  bool operator==(const Token&) const = default;
};

TokenDigest DigestToken(std::string_view secret);

// Null if no token has this secret. The time taken says nothing about how close a guess was.
const Access* FindToken(std::span<const Token> tokens, std::string_view secret);

}  // namespace themis
