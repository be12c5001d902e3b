// Finds, sorts and pages documents.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/base/result.h"
#include "core/base/version.h"
#include "core/entity/projection.h"
#include "core/filter/filter.h"
#include "core/query/budget.h"
#include "core/query/collection_reader.h"
#include "core/query/execution.h"
#include "core/query/planner.h"
#include "core/query/sort_order.h"

namespace themis {

struct PageRequest {
  size_t limit = 100;  // at least one
  std::string cursor;  // empty for the first page
};

struct Query {
  // Whether its order or its hits need this top-level field.
  bool Reads(std::string_view field) const;

  Filter filter;
  SortOrder order;
  std::optional<Projection> projection;
  PageRequest page;
  IndexChoice index;
};

struct Hit {
  static Hit Of(const StoredDocument& document, const std::optional<Projection>& projection);

  std::string id;
  Version version = 0;
  BaseEntity fields;
  Version created = 0;
  bool deleted = false;
};

// It ends before the limit if more would not fit the query's memory, and then has a cursor.
struct Page {
  std::vector<Hit> hits;
  std::vector<std::string> containers;  // only from ListChildren()
  std::optional<std::string> next_cursor;
  PlanReport report;
};

// Holds no more than one page of documents, however many it has to sort.
Result<Page> RunQuery(const CollectionReader& reader, const Query& query,
                      const QueryBudget& budget);

// The same among the members of a view or of its group, whose entries begin with `prefix`.
Result<Page> RunQueryWithin(const CollectionReader& reader, const std::string& prefix,
                            const Query& query, const QueryBudget& budget);

// Treats ids as paths: gives the documents directly below `prefix`, and the containers that hold
// deeper ones, each found with one seek. Both count towards the limit. The order must be by id.
Result<Page> ListChildren(const CollectionReader& reader, std::string_view prefix,
                          std::string_view delimiter, const Query& query,
                          const QueryBudget& budget);

// Matches the ids that begin with `prefix`.
Filter IdPrefixFilter(std::string_view prefix);

}  // namespace themis
