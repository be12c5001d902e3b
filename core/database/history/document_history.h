// Lists the versions of one document, newest first.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/database/catalog.h"
#include "core/database/changes/change_record.h"
#include "core/entity/field_path.h"
#include "core/query/query.h"

namespace themis {

struct HistoryRequest {
  std::string_view collection;
  std::string_view id;
  std::optional<FieldPath> field;  // keeps only the versions that changed it
  PageRequest page;
};

struct Revision {
  Version version = 0;
  ChangeKind kind = ChangeKind::kInsert;
  std::vector<std::string> changed;  // top-level fields
  std::optional<Hit> document;       // nothing after a delete
  // The version before it is no longer kept, so all its fields count as changed.
  bool baseline = false;
};

// It ends before the limit if more would not fit the query's memory.
struct HistoryPage {
  std::vector<Revision> revisions;
  std::optional<std::string> next_cursor;
};

// Fails with kNotFound if no version is kept, and with kInvalidRequest without history.
Result<HistoryPage> ListHistory(const Moment& moment, const HistoryRequest& request,
                                const QueryBudget& budget);

}  // namespace themis
