#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/entity/field_path.h"
#include "core/filter/filter.h"
#include "core/index/index.h"

namespace themis {

// A category (the documents that match a filter) or a catalogue (documents grouped by a field). It
// keeps one entry for each member, one for each member of each group, and a tally for each group.
class ViewIndex final : public Index {
 public:
  static Result<IndexPtr> Make(IndexIdentity identity, ValueView definition,
                               const FilterLimits& limits);
  ViewIndex(IndexIdentity identity, Value definition, Filter filter,
            std::optional<FieldPath> group_by);

  IndexClass index_class() const override { return IndexClass::kView; }
  bool has_groups() const { return group_by_.has_value(); }

  // What comes before the id in the entry of a member, or of a member of one group.
  std::string MemberPrefix() const { return KeyPrefix(KeyKind::kView); }
  std::string GroupPrefix(ValueView group) const;
  // What comes before the group's value in such an entry, and in the key of a tally.
  std::string GroupsPrefix() const { return KeyPrefix(KeyKind::kViewGroup); }
  std::string TallyPrefix() const { return KeyPrefix(KeyKind::kViewTally); }

  Result<IndexEntries> EntriesOf(const StoredDocument& document) const override;
  bool Reads(std::string_view field) const override;

 private:
  Filter filter_;
  std::optional<FieldPath> group_by_;
};

}  // namespace themis
