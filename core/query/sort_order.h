#pragma once

#include <span>
#include <string>
#include <vector>

#include "core/base/result.h"
#include "core/entity/field_path.h"
#include "core/entity/key_schema.h"

namespace themis {

struct SortField {
  FieldPath path;
  Direction direction = Direction::kAscending;
};

// By some fields and then by id, so no two documents tie. The default is by id alone.
struct SortOrder {
  // Takes such as {"-age", "name"}. Fails with kInvalidRequest.
  static Result<SortOrder> Parse(std::span<const std::string> names);

  // The same for orders that are the same, and otherwise different.
  std::string Describe() const;

  std::vector<SortField> fields;
  Direction id_direction = Direction::kAscending;
};

}  // namespace themis
