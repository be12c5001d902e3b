// Reads a view's counts. They are stored, less whatever has expired and is not yet swept. Those of
// the past are counted from the entries.
#pragma once

#include <cstdint>

#include "core/base/result.h"
#include "core/index/view_index.h"
#include "core/query/aggregate.h"

namespace themis {

Result<uint64_t> CountMembers(const CollectionReader& reader, const ViewIndex& view,
                              const QueryBudget& budget);

// Each group that has members, as {"key":…,"count":…}.
Result<GroupPage> ListGroups(const CollectionReader& reader, const ViewIndex& view,
                             const PageRequest& request, const QueryBudget& budget);

// The group that text in a URL names: that string, unless there is no such group and the text is
// the JSON of another value, such as 7 or true.
Result<Value> FindGroup(const CollectionReader& reader, const ViewIndex& view,
                        std::string_view text);

}  // namespace themis
