#include "core/query/sort_order.h"

#include <utility>

#include "core/entity/members.h"

namespace themis {
namespace {

constexpr size_t kMaxSortFields = 32;

std::string_view Sign(Direction direction) {
  return direction == Direction::kDescending ? "-" : "+";
}

}  // namespace

Result<SortOrder> SortOrder::Parse(std::span<const std::string> names) {
  if (names.size() > kMaxSortFields) {
    return Error(Code::kInvalidRequest, "'sort' names {} fields, and {} is the most", names.size(),
                 kMaxSortFields);
  }
  SortOrder order;
  for (std::string_view name : names) {
    const auto direction = name.starts_with('-') ? Direction::kDescending : Direction::kAscending;
    if (name.starts_with('-') || name.starts_with('+')) name.remove_prefix(1);
    Result<FieldPath> path = ParseStoredPath(name);
    if (!path) return path.error().Within("'sort'");
    if (path->is_id()) {
      order.id_direction = direction;
      break;
    }
    order.fields.push_back({std::move(*path), direction});
  }
  return order;
}

std::string SortOrder::Describe() const {
  std::string text;
  for (const SortField& field : fields) {
    text += fmt::format("{}{},", Sign(field.direction), field.path.text());
  }
  return fmt::format("{}{}_id", text, Sign(id_direction));
}

}  // namespace themis
