#include "core/query/index_plan.h"

#include <algorithm>
#include <utility>
#include <vector>

namespace themis {
namespace {

// Lists of values on several fields multiply. Past this, later fields are left to the filter.
constexpr size_t kMaxRanges = 1'000;

class IndexPlanner {
 public:
  IndexPlanner(const ValueIndex& index, const IndexState& state, const Conditions& conditions)
      : index_(index), fields_(index.shape().fields), state_(state), conditions_(conditions) {
    size_t ranges = 1;
    for (size_t i = 0; i < fields_.size() && !MayShareAnArray(i); ++i) {
      std::optional<FieldBounds> bounds = BoundsOf(conditions, fields_[i].text(), KindOf(i));
      if (!bounds) break;
      ranges *= bounds->intervals.size();
      if (i > 0 && bounds->intervals.size() > 1 && ranges > kMaxRanges) break;
      bounds_.push_back(std::move(*bounds));
      if (!bounds_.back().AllPoints()) break;
      ++equal_fields_;
    }
  }

  bool HoldsEveryMatch() const {
    if (!Implies(conditions_, index_.shape().filter)) return false;
    return !index_.shape().sparse || std::ranges::any_of(fields_, [&](const FieldPath& field) {
      const auto bounds = BoundsOf(conditions_, field.text(), FieldKind::kArray);
      return (bounds && !bounds->ContainsNull()) ||
             Implies(conditions_, {.op = Op::kExists, .path = field});
    });
  }

  Candidate Make(const SortOrder& order) const {
    Candidate candidate = {.equal_fields = equal_fields_};
    Plan& plan = candidate.plan;
    plan.index_names = {index_.name()};
    plan.repeats = state_.array_fields != 0;
    plan.narrows =
        !bounds_.empty() || index_.shape().sparse || !index_.shape().filter.MatchesEverything();
    plan.runs = RunsAfter(ChooseOrder(order, plan));
    NoteConditions(candidate);
    candidate.few = index_.shape().unique && equal_fields_ == fields_.size() &&
                    std::ranges::none_of(bounds_, &FieldBounds::ContainsNull);
    return candidate;
  }

 private:
  FieldKind KindOf(size_t field) const {
    return (state_.array_fields >> field & 1) != 0 ? FieldKind::kArray : FieldKind::kScalar;
  }

  // With an earlier field. Their entries then pair the values of one element, while a filter may be
  // met by two.
  bool MayShareAnArray(size_t field) const {
    for (size_t i = 0; i < field && KindOf(field) == FieldKind::kArray; ++i) {
      if (fields_[i].StartsAt(fields_[field].parts().front())) return true;
    }
    return false;
  }

  // Sets the plan's order, and gives the number of fields that belong in the prefix of a run.
  size_t ChooseOrder(const SortOrder& order, Plan& plan) const {
    const std::vector<SortField>& sort = order.fields;
    plan.direction = sort.empty() ? order.id_direction : sort.front().direction;
    // Within equal values, a backward walk can give ids either way but a forward one cannot.
    const bool ids_fit =
        plan.direction == Direction::kDescending || order.id_direction == Direction::kAscending;
    size_t best_split = 0;
    size_t runs = 1;
    for (size_t split = 0; split <= equal_fields_; ++split) {
      if (split > 0) runs *= bounds_[split - 1].intervals.size();
      if (runs > kMaxMergedRuns) break;
      // An array sorts by one element, but has an entry for each.
      if (uint64_t{state_.array_fields} >> split != 0) continue;
      size_t matched = 0;
      while (matched < sort.size() && split + matched < fields_.size() &&
             sort[matched].path == fields_[split + matched] &&
             sort[matched].direction == plan.direction) {
        ++matched;
      }
      const bool fully = ids_fit && matched == sort.size() && split + matched == fields_.size();
      if (!fully && matched <= plan.ordered_fields) continue;
      plan.ordered_fields = matched;
      plan.fully_ordered = fully;
      best_split = split;
    }
    return best_split;
  }

  std::vector<KeyRange> Narrow(std::vector<KeyRange> ranges, size_t from, size_t to) const {
    for (size_t field = from; field < to; ++field) {
      std::vector<KeyRange> narrower;
      for (const KeyRange& range : ranges) {
        for (const Interval& interval : bounds_[field].intervals) {
          narrower.push_back({range.begin + interval.begin, range.begin + interval.end});
        }
      }
      ranges = std::move(narrower);
    }
    return ranges;
  }

  std::vector<KeyRun> RunsAfter(size_t split) const {
    std::vector<KeyRun> runs;
    for (const KeyRange& prefix : Narrow({KeyRange::WithPrefix(index_.prefix())}, 0, split)) {
      runs.push_back({prefix.begin, Narrow({prefix}, split, bounds_.size())});
    }
    return runs;
  }

  void NoteConditions(Candidate& candidate) const {
    const Conditions built_in = ConditionsOf(index_.shape().filter);
    candidate.plan.covered = !candidate.plan.repeats;
    for (size_t i = 0; i < conditions_.size(); ++i) {
      const Filter& condition = *conditions_[i];
      bool exact =
          std::ranges::any_of(built_in, [&](const Filter* given) { return *given == condition; });
      bool used = exact;
      for (size_t field = 0; field < bounds_.size() && !exact; ++field) {
        const auto bounds = BoundsOf(condition, fields_[field].text(), KindOf(field));
        used = used || bounds;
        exact = bounds && bounds->exact;
      }
      if (i < candidate.used.size()) candidate.used[i] = used;
      candidate.plan.covered = candidate.plan.covered && exact;
    }
  }

  const ValueIndex& index_;
  const std::vector<FieldPath>& fields_;
  const IndexState& state_;
  const Conditions& conditions_;
  std::vector<FieldBounds> bounds_;  // of the leading fields; all but the last are points
  size_t equal_fields_ = 0;
};

}  // namespace

std::optional<Candidate> PlanWithIndex(const ValueIndex& index, const IndexState& state,
                                       const Conditions& conditions, const SortOrder& order) {
  const IndexPlanner planner(index, state, conditions);
  if (!planner.HoldsEveryMatch()) return std::nullopt;
  return planner.Make(order);
}

}  // namespace themis
