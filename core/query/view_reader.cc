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

// Steps through the entries of a view's past whose documents had not expired.
class PastMembers {
 public:
  PastMembers(const CollectionReader& reader, KeyRange range, const QueryBudget& budget)
      : reader_(reader), entries_(reader, {std::move(range)}), budget_(budget) {}

  // What comes before the id in the next entry, or nothing at the end. Lasts until the next call.
  Result<std::optional<std::string_view>> Next() {
    const FieldTest no_fields = [](std::string_view) { return false; };
    while (true) {
      THEMIS_TRY(budget_.Check());
      THEMIS_ASSIGN(const bool found, entries_.Next());
      if (!found) return std::nullopt;
      THEMIS_ASSIGN(const std::string_view id, IdOfEntry(entries_.key()));
      if (!CanListExpired(reader_)) {
        THEMIS_ASSIGN(const auto document, reader_.Get(id, buffer_, ReadMode::kNormal, no_fields));
        if (!document) continue;
      }
      return entries_.key().substr(0, entries_.key().size() - id.size() - 1);
    }
  }

 private:
  const CollectionReader& reader_;
  RangeWalk entries_;
  const QueryBudget& budget_;
  std::string buffer_;
};

// Takes the groups in order.
class GroupPager {
 public:
  GroupPager(const PageRequest& request, const QueryBudget& budget)
      : limit_(request.limit), memory_bytes_(budget.memory_bytes()) {}

  // Call it when there is another group. If it does not fit, the page gets its cursor.
  bool HasRoom() {
    if (page_.groups.size() < limit_ && size_bytes_ <= memory_bytes_) return true;
    page_.next_cursor = EncodeCursor(kList, position_);
    return false;
  }

  Status Add(std::string_view position, uint64_t count) {
    position_ = position;
    size_bytes_ += position.size();
    const std::optional<Value> key = KeyReader(position).ReadValue();
    if (!key) return Error(Code::kCorruption, "a group is malformed; define the view again");
    page_.groups.push_back(
        ValueBuilder().BeginObject().Key("key").Add(*key).Key("count").Uint(count).End().Finish());
    return {};
  }

  GroupPage TakePage() { return std::move(page_); }

 private:
  const size_t limit_;
  const size_t memory_bytes_;
  GroupPage page_;
  std::string position_;
  size_t size_bytes_ = 0;
};

Status CountPastGroups(const CollectionReader& reader, const ViewIndex& view,
                       const std::optional<Cursor>& after, const QueryBudget& budget,
                       GroupPager& pager) {
  const std::string prefix = view.GroupsPrefix();
  KeyRange range = KeyRange::WithPrefix(prefix);
  if (after) range.begin = KeySchema::PrefixEnd(prefix + after->position);
  PastMembers members(reader, std::move(range), budget);
  THEMIS_ASSIGN(std::optional<std::string_view> next, members.Next());
  while (next && pager.HasRoom()) {
    const std::string group(*next);
    uint64_t count = 0;
    for (; next == group; ++count) {
      THEMIS_ASSIGN(next, members.Next());
    }
    THEMIS_TRY(pager.Add(std::string_view(group).substr(prefix.size()), count));
  }
  return {};
}

Status ReadTallies(const CollectionReader& reader, const ViewIndex& view,
                   const std::optional<Cursor>& after, const QueryBudget& budget,
                   GroupPager& pager) {
  std::map<std::string, uint64_t, std::less<>> expired;
  THEMIS_TRY(ForEachExpiredEntry(reader, view, EntryRole::kTally, budget,
                                 [&](const std::string& key) { ++expired[key]; }));
  const std::string prefix = view.TallyPrefix();
  RangeWalk tallies(reader, {KeyRange::WithPrefix(prefix)});
  if (after) tallies.SkipTo(prefix + after->position + '\0');
  while (true) {
    THEMIS_TRY(budget.Check());
    THEMIS_ASSIGN(const bool found, tallies.Next());
    if (!found) return {};
    THEMIS_ASSIGN(uint64_t count, DecodeTally(tallies.value()));
    if (const auto gone = expired.find(tallies.key()); gone != expired.end()) count -= gone->second;
    if (count == 0) continue;
    if (!pager.HasRoom()) return {};
    THEMIS_TRY(pager.Add(tallies.key().substr(prefix.size()), count));
  }
}

}  // namespace

Result<uint64_t> CountMembers(const CollectionReader& reader, const ViewIndex& view,
                              const QueryBudget& budget) {
  if (reader.as_of) {
    PastMembers members(reader, KeyRange::WithPrefix(view.MemberPrefix()), budget);
    for (uint64_t count = 0;; ++count) {
      THEMIS_ASSIGN(const std::optional<std::string_view> member, members.Next());
      if (!member) return count;
    }
  }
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
  GroupPager pager(request, budget);
  THEMIS_TRY((reader.as_of ? CountPastGroups : ReadTallies)(reader, view, after, budget, pager));
  return pager.TakePage();
}

Result<Value> FindGroup(const CollectionReader& reader, const ViewIndex& view,
                        std::string_view text) {
  RangeWalk members(reader, {KeyRange::WithPrefix(view.GroupPrefix(ValueView::String(text)))});
  THEMIS_ASSIGN(const bool found, members.Next());
  if (found) return Value::String(text);
  return ParseJson(text).value_or(Value::String(text));
}

}  // namespace themis
