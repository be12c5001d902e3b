#include "core/index/view_index.h"

#include <utility>

#include "core/entity/json.h"
#include "core/entity/members.h"
#include "core/filter/filter_member.h"
#include "core/filter/path_values.h"
#include "core/index/definition.h"

namespace themis {
namespace {

constexpr size_t kMaxGroupsPerDocument = 100'000;

}  // namespace

Result<IndexPtr> ViewIndex::Make(IndexIdentity identity, ValueView definition,
                                 const FilterLimits& limits) {
  THEMIS_TRY(CheckMembers(definition, "a view", {"filter", "where", "group_by"}));
  THEMIS_ASSIGN(std::optional<Filter> filter, FilterMember(definition, limits));
  THEMIS_ASSIGN(const std::vector<FieldPath> fields, PathsMember(definition, "group_by"));
  if (fields.size() > 1) {
    return Error(Code::kInvalidRequest, "the 'group_by' of a view must name one field");
  }
  if (!filter && fields.empty()) {
    return Error(Code::kInvalidRequest, "a view needs 'where' or 'filter', 'group_by', or both");
  }

  ValueBuilder canonical;
  canonical.BeginObject();
  AddFilter(canonical, definition);
  std::optional<FieldPath> group_by;
  if (!fields.empty()) {
    group_by = fields.front();
    canonical.Key("group_by").String(group_by->text());
  }
  return std::make_shared<ViewIndex>(std::move(identity), canonical.End().Finish(),
                                     std::move(filter).value_or(Filter()), std::move(group_by));
}

ViewIndex::ViewIndex(IndexIdentity identity, Value definition, Filter filter,
                     std::optional<FieldPath> group_by)
    : Index(std::move(identity), std::move(definition),
            {KeyKind::kView, KeyKind::kViewGroup, KeyKind::kViewTally}),
      filter_(std::move(filter)),
      group_by_(std::move(group_by)) {}

std::string ViewIndex::GroupPrefix(ValueView group) const {
  std::string key = GroupsPrefix();
  KeySchema::AppendValue(key, group);
  return key;
}

bool ViewIndex::Reads(std::string_view field) const {
  return filter_.Reads(field) || (group_by_ && group_by_->StartsAt(field));
}

Result<IndexEntries> ViewIndex::EntriesOf(const StoredDocument& document) const {
  IndexEntries result;
  if (!filter_.Matches(document)) return result;
  std::vector<ValueView> groups;
  if (group_by_) {
    ExpandPath(document, *group_by_, groups);
    std::erase_if(groups, [](ValueView group) { return !IsGiven(group); });
    if (groups.empty()) return result;
  }
  if (groups.size() > kMaxGroupsPerDocument) {
    return Error(Code::kInvalidValue,
                 "the document {} would be in {} groups of the view '{}', and {} is the most",
                 Excerpt(document.id), groups.size(), name(), kMaxGroupsPerDocument);
  }

  std::vector<IndexEntry>& entries = result.entries;
  KeySchema::AppendId(entries.emplace_back(IndexEntry{MemberPrefix()}).key, document.id);
  for (const ValueView group : groups) {
    entries.push_back({GroupPrefix(group), EntryRole::kSecondary});
    KeySchema::AppendId(entries.back().key, document.id);
  }
  for (const ValueView group : groups) {
    entries.push_back({TallyPrefix(), EntryRole::kTally});
    KeySchema::AppendValue(entries.back().key, group);
  }
  return result;
}

}  // namespace themis
