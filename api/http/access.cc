#include "api/http/access.h"

#include <algorithm>

namespace themis {

std::string_view RoleName(Role role) { return kRoleNames.at(static_cast<size_t>(role)); }

bool Access::Covers(std::string_view collection) const {
  return !collections ||
         std::find(collections->begin(), collections->end(), collection) != collections->end();
}

Status Access::RequireRole(Role needed) const {
  if (role >= needed) return {};
  return Error(Code::kForbidden, "this needs a token with the role '{}', and yours has '{}'",
               RoleName(needed), RoleName(role));
}

Status Access::RequireCollection(std::string_view collection) const {
  if (Covers(collection)) return {};
  return Error(Code::kForbidden, "your token does not cover the collection '{}'", collection);
}

Status Access::RequireWholeServer() const {
  if (!collections) return {};
  return Error(Code::kForbidden,
               "this concerns the whole server, and your token is limited to some collections");
}

}  // namespace themis
