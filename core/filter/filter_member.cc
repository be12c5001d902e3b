#include "core/filter/filter_member.h"

#include "core/entity/members.h"

namespace themis {

Result<std::optional<Filter>> FilterMember(ValueView object, const FilterLimits& limits) {
  const ValueView filter = object.Find("filter");
  THEMIS_ASSIGN(const std::optional<std::string_view> where, StringMember(object, "where"));
  if (where && IsGiven(filter)) {
    return Error(Code::kInvalidRequest, "give either 'filter' or 'where', not both");
  }
  if (!where && !IsGiven(filter)) return std::nullopt;
  THEMIS_ASSIGN(Filter parsed, where ? ParseWhere(*where, limits) : ParseFilter(filter, limits));
  return parsed;
}

}  // namespace themis
