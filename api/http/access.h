// Who may do what.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/base/result.h"

namespace themis {

// Each role includes those before it. A kPublic route needs no token.
enum class Role : uint8_t { kPublic, kRead, kWrite, kAdmin };

inline constexpr std::array<std::string_view, 4> kRoleNames = {"public", "read", "write", "admin"};

std::string_view RoleName(Role role);

// What the sender of a request is allowed.
struct Access {
  std::string name;  // of the token, for the audit log
  Role role = Role::kPublic;
  // If absent, every collection and the server as a whole.
  std::optional<std::vector<std::string>> collections;

  bool Covers(std::string_view collection) const;

  // Each fails with kForbidden.
  Status RequireRole(Role needed) const;
  Status RequireCollection(std::string_view collection) const;
  Status RequireWholeServer() const;

  bool operator==(const Access&) const = default;
};

}  // namespace themis
