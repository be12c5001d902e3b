#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/base/result.h"
#include "core/entity/field_path.h"
#include "core/query/metric.h"
#include "core/query/query.h"

namespace themis {

struct Aggregation {
  Filter filter;
  std::vector<FieldPath> group_by;  // with none there is one group, even of no documents
  std::vector<Metric> metrics;
  PageRequest page;
  IndexChoice index;
};

struct GroupPage {
  std::vector<Value> groups;  // each an object that begins with "key", in the order of the keys
  std::optional<std::string> next_cursor;
  PlanReport report;
};

// Holds no more than one page of groups, however many there are, and reads every match for each
// page. Documents are always added up in the order of their ids, so no index changes a rounding.
Result<GroupPage> Aggregate(const CollectionReader& reader, const Aggregation& aggregation,
                            const QueryBudget& budget);

}  // namespace themis
