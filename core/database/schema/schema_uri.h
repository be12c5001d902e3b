#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace themis {

// What a $ref or $id names. It is only ever looked up, never fetched.
struct SchemaUri {
  std::string resource;  // absolute, with no fragment
  std::string fragment;  // percent-decoded
};

// Resolves a reference against an absolute URI (RFC 3986). Nothing if it is malformed.
std::optional<SchemaUri> ResolveSchemaUri(std::string_view base, std::string_view reference);

}  // namespace themis
