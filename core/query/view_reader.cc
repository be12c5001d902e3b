#include "core/query/view_reader.h"

#include <functional>
#include <map>
#include <string>
#include <utility>

#include "core/entity/json.h"
#include "core/entity/value_builder.h"
#include "core/query/cursor.h"
#include "core/query/expired.h"

namespace themis {
namespace {

constexpr std::string_view kList = "view groups";

Status ForEachExpiredEntry(const CollectionReader& reader, const ViewIndex& view, EntryRole role,
                           const QueryBudget& budget,
                           const std::function<void(const std::string& key)>& visit) {
  return ForEachExpired(reader, std::bind_front(&Index::Reads, &view), budget,
                        [&](const StoredDocument& document) -> Status {
                          THEMIS_ASSIGN(const IndexEntries entries, view.EntriesOf(document));
                          for (const IndexEntry& entry : entries.entries) {
                            if (entry.role == role) visit(entry.key);
                          }
                          return {};
                        });
}

}  // namespace

Result<uint64_t> CountMembers(const CollectionReader& reader, const ViewIndex& view,
                              const QueryBudget& budget) {
  THEMIS_ASSIGN(const CollectionState state,
                CollectionState::Load(*reader.snapshot, reader.family));
  uint64_t count = state.OfIndex(view.id()).entries;
  THEMIS_TRY(ForEachExpiredEntry(reader, view, EntryRole::kPrimary, budget,
                                 [&](const std::string& /*key*/) { --count; }));
  return count;
}

Result<GroupPage> ListGroups(const CollectionReader& reader, const ViewIndex& view,
                             const PageRequest& request, const QueryBudget& budget) {
  THEMIS_ASSIGN(const std::optional<Cursor> after, OpenCursor(request.cursor, kList, 1));
  std::map<std::string, uint64_t, std::less<>> expired;
  THEMIS_TRY(ForEachExpiredEntry(reader, view, EntryRole::kTally, budget,
                                 [&](const std::string& key) { ++expired[key]; }));

  const std::string prefix = view.TallyPrefix();
  RangeWalk tallies(reader, {KeyRange::WithPrefix(prefix)});
  if (after) tallies.SkipTo(prefix + after->position + '\0');
  GroupPage page;
  std::string position;
  size_t size_bytes = 0;
  while (true) {
    THEMIS_TRY(budget.Check());
    THEMIS_ASSIGN(const bool found, tallies.Next());
    if (!found) return page;
    THEMIS_ASSIGN(uint64_t count, DecodeTally(tallies.value()));
    if (const auto gone = expired.find(tallies.key()); gone != expired.end()) count -= gone->second;
    if (count == 0) continue;
    if (page.groups.size() == request.limit || size_bytes > budget.memory_bytes()) {
      page.next_cursor = EncodeCursor(kList, position);
      return page;
    }
    position = tallies.key().substr(prefix.size());
    size_bytes += position.size();
    const std::optional<Value> key = KeyReader(position).ReadValue();
    if (!key) return Error(Code::kCorruption, "a group of the view '{}' is malformed", view.name());
    page.groups.push_back(
        ValueBuilder().BeginObject().Key("key").Add(*key).Key("count").Uint(count).End().Finish());
  }
}

Result<Value> FindGroup(const CollectionReader& reader, const ViewIndex& view,
                        std::string_view text) {
  std::string key = view.TallyPrefix();
  KeySchema::AppendValue(key, ValueView::String(text));
  std::string tally;
  THEMIS_ASSIGN(const bool found, reader.snapshot->Get(reader.family, key, tally));
  if (found) return Value::String(text);
  return ParseJson(text).value_or(Value::String(text));
}

}  // namespace themis
