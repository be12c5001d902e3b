#include "core/query/planner.h"

#include <algorithm>
#include <iterator>
#include <optional>
#include <tuple>
#include <utility>

#include "core/entity/json.h"
#include "core/query/index_plan.h"
#include "core/query/search/filter_plan.h"

namespace themis {
namespace {

constexpr size_t kMaxRacers = 3;
// Each alternative is planned with every index, and with the simple conditions around it.
constexpr size_t kMaxAlternatives = 200;
constexpr size_t kMaxConditionsAroundAlternatives = 16;

Plan OrderedById(KeyRun run, const SortOrder& order) {
  Plan plan = {.fully_ordered = order.fields.empty(), .direction = order.id_direction};
  plan.runs.push_back(std::move(run));
  return plan;
}

Candidate PlanWithIds(const Conditions& conditions, const SortOrder& order) {
  KeyRun run = {KeySchema::Begin(KeyKind::kEntity), {}};
  const std::optional<FieldBounds> bounds = BoundsOf(conditions, kIdField, FieldKind::kId);
  if (bounds) {
    for (const Interval& ids : bounds->intervals) {
      run.ranges.push_back({KeySchema::EntityKey(ids.begin), KeySchema::EntityKey(ids.end)});
    }
  } else {
    run.ranges.push_back(AllDocuments());
  }
  Candidate candidate = {OrderedById(std::move(run), order)};
  candidate.plan.source = Plan::Source::kDocuments;
  candidate.plan.narrows = bounds.has_value();
  candidate.few = bounds && bounds->AllPoints();
  for (size_t i = 0; bounds && i < std::min(conditions.size(), candidate.used.size()); ++i) {
    candidate.used[i] = BoundsOf(*conditions[i], kIdField, FieldKind::kId).has_value();
  }
  return candidate;
}

// Spares planning with the many indexes that have nothing to do with a query.
bool MayHelp(const ValueIndex& index, const Conditions& conditions, const SortOrder& order) {
  const ValueIndex::Shape& shape = index.shape();
  const std::string& first = shape.fields.front().parts().front();
  return !order.fields.empty() || shape.sparse || !shape.filter.MatchesEverything() ||
         std::ranges::any_of(conditions, [&](const Filter* each) { return each->Reads(first); });
}

auto OrderRank(const Plan& plan) { return std::pair(plan.fully_ordered, plan.ordered_fields); }

bool IsMorePromising(const Candidate& a, const Candidate& b) {
  const auto rank = [](const Candidate& candidate) {
    const Plan& plan = candidate.plan;
    return std::tuple(candidate.few, candidate.used.count(), candidate.equal_fields,
                      OrderRank(plan), plan.covered, plan.narrows);
  };
  return rank(a) > rank(b);
}

// Whether `other` has nothing to offer beside `better`.
bool Outdoes(const Candidate& better, const Candidate& other) {
  return better.few ||
         ((other.used & ~better.used).none() && OrderRank(better.plan) >= OrderRank(other.plan));
}

class Planner {
 public:
  explicit Planner(const PlanRequest& request)
      : request_(request), conditions_(ConditionsOf(request.filter)) {}

  Result<std::vector<Plan>> Named() const {
    const std::string& name = request_.choice.name;
    const Result<IndexPtr> index = request_.indexes.RequireReady(IndexClass::kIndex, name);
    if (!index) {
      const Error error = index.error().Within("'use_index'");
      return error.code() == Code::kNotFound ? error.As(Code::kInvalidRequest) : error;
    }
    const auto* value_index = dynamic_cast<const ValueIndex*>(index->get());
    std::optional<Candidate> candidate = value_index != nullptr
                                             ? WithIndex(*value_index, conditions_)
                                             : PlanWithSearchIndex(**index, conditions_, request_);
    if (!candidate) {
      return Error(Code::kInvalidRequest,
                   "the index {} may lack documents that this filter matches, so it cannot serve "
                   "it; leave out 'use_index'",
                   Excerpt(name));
    }
    return std::vector<Plan>{std::move(candidate->plan)};
  }

  std::vector<Plan> Best() const {
    std::vector<Candidate> candidates = Useful(conditions_);
    if (std::optional<Candidate> any = WithAlternatives()) candidates.push_back(std::move(*any));
    std::ranges::stable_sort(candidates, IsMorePromising);

    std::vector<Candidate> kept;
    for (Candidate& candidate : candidates) {
      const auto outdoes = [&](const Candidate& better) { return Outdoes(better, candidate); };
      if (kept.size() == kMaxRacers || std::ranges::any_of(kept, outdoes)) continue;
      kept.push_back(std::move(candidate));
    }

    // A plain scan can stop as soon as a page is full, so it may beat indexes that cannot.
    const bool scan_may_win =
        request_.order.fields.empty() && std::ranges::none_of(kept, [](const Candidate& candidate) {
          return candidate.few || candidate.plan.fully_ordered;
        });
    if (kept.empty() || scan_may_win) kept.push_back(PlanWithIds(conditions_, request_.order));

    std::vector<Plan> plans;
    plans.reserve(kept.size());
    for (Candidate& candidate : kept) plans.push_back(std::move(candidate.plan));
    return plans;
  }

 private:
  std::optional<Candidate> WithIndex(const ValueIndex& index, const Conditions& conditions) const {
    return PlanWithIndex(index, request_.state.OfIndex(index.id()), conditions, request_.order);
  }

  // The plans that leave documents out or help with the sort.
  std::vector<Candidate> Useful(const Conditions& conditions) const {
    std::vector<Candidate> candidates;
    Candidate by_id = PlanWithIds(conditions, request_.order);
    if (by_id.plan.narrows) candidates.push_back(std::move(by_id));
    for (const ValueIndex* index : request_.indexes.value_indexes()) {
      if (!MayHelp(*index, conditions, request_.order)) continue;
      std::optional<Candidate> candidate = WithIndex(*index, conditions);
      if (candidate && (candidate->plan.narrows || candidate->plan.ordered_fields > 0)) {
        candidates.push_back(std::move(*candidate));
      }
    }
    for (const IndexSlot& slot : request_.indexes.slots()) {
      if (!slot.ready) continue;
      std::optional<Candidate> candidate = PlanWithSearchIndex(*slot.index, conditions, request_);
      if (candidate) candidates.push_back(std::move(*candidate));
    }
    return candidates;
  }

  // Serves the first $or whose alternatives each have a plan that they narrow.
  std::optional<Candidate> WithAlternatives() const {
    if (conditions_.size() > kMaxConditionsAroundAlternatives) return std::nullopt;
    for (size_t i = 0; i < conditions_.size(); ++i) {
      const Filter& condition = *conditions_[i];
      if (condition.op != Op::kOr || condition.children.size() > kMaxAlternatives) continue;
      if (std::optional<Candidate> candidate = Unite(i)) return candidate;
    }
    return std::nullopt;
  }

  std::optional<Candidate> Unite(size_t position) const {
    Candidate united = {.plan = {.fully_ordered = true, .repeats = true, .narrows = true}};
    united.used[position] = true;
    Plan& plan = united.plan;
    for (const Filter& alternative : conditions_[position]->children) {
      std::optional<Plan> part = ForAlternative(alternative);
      if (!part) return std::nullopt;
      plan.fully_ordered = plan.fully_ordered && part->fully_ordered;
      plan.direction = part->direction;
      std::ranges::move(part->runs, std::back_inserter(plan.runs));
      for (std::string& name : part->index_names) {
        if (std::ranges::count(plan.index_names, name) == 0) plan.index_names.push_back(name);
      }
    }
    plan.fully_ordered = plan.fully_ordered && plan.runs.size() <= kMaxMergedRuns;
    if (plan.fully_ordered) plan.ordered_fields = request_.order.fields.size();
    return united;
  }

  std::optional<Plan> ForAlternative(const Filter& alternative) const {
    Conditions conditions = ConditionsOf(alternative);
    const size_t own_count = conditions.size();
    for (const Filter* around : conditions_) {
      if (around->children.empty() && around->operands.size() <= kMaxMergedRuns) {
        conditions.push_back(around);
      }
    }
    std::vector<Candidate> candidates = Useful(conditions);
    std::erase_if(candidates, [&](const Candidate& candidate) {
      const size_t others = candidate.used.size() - std::min(own_count, candidate.used.size());
      return (candidate.used << others).none();
    });
    if (candidates.empty()) return std::nullopt;
    return std::move(std::ranges::min_element(candidates, IsMorePromising)->plan);
  }

  const PlanRequest& request_;
  const Conditions conditions_;
};

}  // namespace

Result<std::vector<Plan>> MakePlans(const PlanRequest& request) {
  switch (request.choice.mode) {
    case IndexChoice::Mode::kNone:
      return std::vector<Plan>{PlanWithIds({}, request.order).plan};
    case IndexChoice::Mode::kNamed:
      return Planner(request).Named();
    case IndexChoice::Mode::kAny:
      break;
  }
  return Planner(request).Best();
}

Plan PrefixPlan(const std::string& prefix, const SortOrder& order) {
  return OrderedById(KeyRun::Whole(prefix), order);
}

}  // namespace themis
