#include "core/query/aggregate.h"

#include <algorithm>
#include <iterator>
#include <map>
#include <utility>

#include "core/entity/value_builder.h"
#include "core/filter/path_values.h"
#include "core/query/cursor.h"

namespace themis {
namespace {

std::string DescribeList(const Aggregation& aggregation) {
  std::string list = "groups";
  for (const FieldPath& path : aggregation.group_by) list += "," + path.text();
  return list;
}

class GroupSink final : public DocumentSink {
 public:
  GroupSink(const Aggregation& aggregation, const std::optional<Cursor>& after, size_t memory_bytes)
      : aggregation_(aggregation), after_(after), memory_bytes_(memory_bytes) {
    if (aggregation.group_by.empty() && !after) groups_[""].resize(aggregation.metrics.size());
  }

  Result<bool> Accept(const StoredDocument& document) override {
    key_.clear();
    for (const FieldPath& path : aggregation_.group_by) {
      KeySchema::AppendValue(key_, ValueAt(document, path));
    }
    if (after_ && key_ <= after_->position) return true;
    if (first_left_out_ && key_ >= *first_left_out_) return true;

    const auto [group, is_new] = groups_.try_emplace(key_, aggregation_.metrics.size());
    if (!is_new) size_bytes_ -= SizeOf(*group);
    for (size_t i = 0; i < aggregation_.metrics.size(); ++i) {
      const Metric& metric = aggregation_.metrics[i];
      const bool counts = metric.kind == Metric::Kind::kCount;
      group->second[i].Add(metric.kind, counts ? ValueView() : ValueAt(document, metric.path));
    }
    size_bytes_ += SizeOf(*group);
    LeaveOutWhatDoesNotFit();
    return true;
  }

  bool Reads(std::string_view field) const override {
    const auto starts_there = [&](const FieldPath& path) { return path.StartsAt(field); };
    return std::ranges::any_of(aggregation_.group_by, starts_there) ||
           std::ranges::any_of(aggregation_.metrics, starts_there, &Metric::path);
  }

  Result<GroupPage> TakePage() const {
    GroupPage page;
    for (const auto& [key, accumulators] : groups_) {
      ValueBuilder group;
      group.BeginObject().Key("key").BeginObject();
      KeyReader parts(key);
      for (const FieldPath& path : aggregation_.group_by) {
        group.Key(path.text()).Add(parts.ReadValue().value_or(Value()));
      }
      group.End();
      for (size_t i = 0; i < accumulators.size(); ++i) {
        THEMIS_ASSIGN(const Value value, accumulators[i].Finish(aggregation_.metrics[i]));
        group.Key(aggregation_.metrics[i].name).Add(value);
      }
      page.groups.push_back(group.End().Finish());
    }
    if (first_left_out_) {
      page.next_cursor = EncodeCursor(DescribeList(aggregation_), groups_.rbegin()->first);
    }
    return page;
  }

 private:
  using Groups = std::map<std::string, std::vector<Accumulator>>;

  static int64_t SizeOf(const Groups::value_type& group) {
    size_t size_bytes = group.first.size();
    for (const Accumulator& accumulator : group.second) size_bytes += accumulator.size_bytes();
    return static_cast<int64_t>(size_bytes);
  }

  // The field as a whole, or null. A path through an array gives an array of what it reaches. It
  // lasts until the next call.
  ValueView ValueAt(const DocumentView& document, const FieldPath& path) {
    reached_.clear();
    const bool through_array = ReachValues(document, path, reached_);
    std::erase_if(reached_, [](ValueView value) { return value.missing(); });
    if (reached_.empty()) return ValueView::Null();
    const bool by_position = std::ranges::any_of(
        path.parts(), [](const std::string& part) { return ParseArrayIndex(part).has_value(); });
    if (reached_.size() == 1 && (!through_array || by_position)) return reached_.front();
    ValueBuilder array;
    array.BeginArray();
    for (const ValueView value : reached_) array.Add(value);
    gathered_ = array.End().Finish();
    return gathered_;
  }

  void LeaveOutWhatDoesNotFit() {
    while (groups_.size() > aggregation_.page.limit ||
           (std::cmp_greater(size_bytes_, memory_bytes_) && groups_.size() > 1)) {
      const auto last = std::prev(groups_.end());
      size_bytes_ -= SizeOf(*last);
      first_left_out_ = last->first;
      groups_.erase(last);
    }
  }

  const Aggregation& aggregation_;
  const std::optional<Cursor>& after_;
  const size_t memory_bytes_;
  Groups groups_;
  int64_t size_bytes_ = 0;
  std::optional<std::string> first_left_out_;

  // Reused from one document to the next.
  std::string key_;
  std::vector<ValueView> reached_;
  Value gathered_;
};

}  // namespace

Result<GroupPage> Aggregate(const CollectionReader& reader, const Aggregation& aggregation,
                            const QueryBudget& budget) {
  THEMIS_ASSIGN(
      const std::optional<Cursor> after,
      OpenCursor(aggregation.page.cursor, DescribeList(aggregation), aggregation.group_by.size()));
  const SortOrder by_id;
  THEMIS_ASSIGN(std::vector<Plan> plans,
                PlansFor(reader, aggregation.filter, by_id, aggregation.index));
  DropRivalScan(plans);

  const std::optional<Cursor> from_start;
  std::vector<GroupSink> sinks(plans.size(), GroupSink(aggregation, after, budget.memory_bytes()));
  const auto sink_at = [&](size_t position) -> DocumentSink& { return sinks[position]; };
  THEMIS_ASSIGN(RaceResult race, Race({reader, by_id, from_start, budget.memory_bytes()},
                                      aggregation.filter, plans, sink_at, budget));
  THEMIS_ASSIGN(GroupPage page, sinks[race.winner].TakePage());
  page.report = std::move(race.report);
  return page;
}

}  // namespace themis
