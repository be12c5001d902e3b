#pragma once

#include <optional>

#include "core/base/result.h"
#include "core/entity/value_view.h"
#include "core/filter/filter.h"

namespace themis {

// Parses the `filter` or the `where` of a request or a definition. Nothing if it has neither.
Result<std::optional<Filter>> FilterMember(ValueView object, const FilterLimits& limits);

}  // namespace themis
