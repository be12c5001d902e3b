#include "core/query/expired.h"

#include <optional>
#include <vector>

#include "core/index/index_set.h"
#include "core/index/ttl_index.h"
#include "core/query/id_stream.h"

namespace themis {
namespace {

constexpr size_t kIdsPerVisit = 500;

}  // namespace

bool CanListExpired(const CollectionReader& reader) {
  return !reader.NeedsScan() || reader.indexes->ttl_indexes().empty();
}

Status ForEachExpiredId(const CollectionReader& reader, const QueryBudget& budget,
                        const std::function<Status(std::span<const std::string>)>& visit) {
  Plan plan;
  for (const TtlIndex* index : reader.indexes->ttl_indexes()) {
    KeyRange range = index->ExpiredBy(reader.now_ms);
    plan.runs.push_back({range.begin, {range}});
  }
  if (plan.runs.empty()) return {};
  // Only several indexes can name a document twice, and need their ids sorted to find that out.
  plan.fully_ordered = plan.runs.size() == 1;

  const SortOrder by_id;
  const std::optional<Cursor> from_start;
  const auto stream = OpenIds({reader, by_id, from_start, budget.memory_bytes()}, plan);
  std::vector<std::string> ids;
  for (bool more = true; more; ids.clear()) {
    THEMIS_TRY(budget.Check());
    THEMIS_ASSIGN(more, stream->Fill(kIdsPerVisit, ids));
    if (!ids.empty()) THEMIS_TRY(visit(ids));
  }
  return {};
}

Status ForEachExpired(const CollectionReader& reader, const FieldTest& wanted,
                      const QueryBudget& budget,
                      const std::function<Status(const StoredDocument&)>& visit) {
  std::string record;
  BaseEntity scratch;
  return ForEachExpiredId(reader, budget, [&](std::span<const std::string> ids) -> Status {
    for (const std::string& id : ids) {
      THEMIS_ASSIGN(const bool found,
                    reader.snapshot->Get(reader.family, KeySchema::EntityKey(id), record));
      if (!found) continue;
      THEMIS_ASSIGN(const StoredDocument document, reader.Open(id, record, wanted, scratch));
      THEMIS_TRY(visit(document));
    }
    return {};
  });
}

}  // namespace themis
