#include "core/query/query.h"

#include <algorithm>
#include <utility>

#include "core/filter/path_values.h"
#include "core/query/cursor.h"

namespace themis {
namespace {

// Keeps the first documents after the cursor, in whatever order they come.
class PageSink final : public DocumentSink {
 public:
  PageSink(const Traversal& traversal, const Query& query, const Plan& plan)
      : traversal_(traversal),
        query_(query),
        fully_ordered_(plan.fully_ordered || query.order.fields.empty()),
        ordered_fields_(plan.ordered_fields) {
    kept_.reserve(std::min(query.page.limit, PageRequest().limit));
  }

  Result<bool> Accept(const StoredDocument& document) override {
    const size_t ordered_bytes = SetPosition(document);
    if (traversal_.after && position_ <= traversal_.after->position) return true;
    if (!first_left_out_ || position_ < *first_left_out_) Keep(document);
    if (!first_left_out_) return true;
    return !fully_ordered_ && position_.compare(0, ordered_bytes, *first_left_out_) <= 0;
  }

  bool Reads(std::string_view field) const override { return query_.Reads(field); }

  size_t Wanted() const override {
    if (!fully_ordered_ && ordered_fields_ == 0) return DocumentSink::Wanted();
    // One more tells whether there is another page.
    return query_.page.limit + 1 - kept_.size();
  }

  Page TakePage() {
    if (!fully_ordered_) std::ranges::sort(kept_, {}, &Kept::position);
    Page page;
    if (first_left_out_) {
      page.next_cursor = EncodeCursor(query_.order.Describe(), kept_.back().position);
    }
    page.hits.reserve(kept_.size());
    for (Kept& kept : kept_) page.hits.push_back(std::move(kept.hit));
    return page;
  }

 private:
  struct Kept {
    size_t size_bytes() const { return position.size() + hit.fields.bytes().size(); }

    std::string position;
    Hit hit;
  };

  // Gives the size of the part of the position that documents arrive in the order of.
  size_t SetPosition(const StoredDocument& document) {
    position_.clear();
    size_t ordered_bytes = 0;
    for (size_t i = 0; i < query_.order.fields.size(); ++i) {
      const auto& [path, direction] = query_.order.fields[i];
      KeySchema::AppendValue(position_, SortValue(document, path, direction), direction);
      if (i < ordered_fields_) ordered_bytes = position_.size();
    }
    KeySchema::AppendValue(position_, ValueView::String(document.id), query_.order.id_direction);
    return ordered_bytes;
  }

  // `kept_` is sorted if documents arrive in order, and otherwise a heap with the last on top.
  void Keep(const StoredDocument& document) {
    if (kept_.size() == query_.page.limit &&
        (fully_ordered_ || position_ > kept_.front().position)) {
      first_left_out_ = position_;
      return;
    }
    kept_.push_back({position_, Hit::Of(document, query_.projection)});
    kept_bytes_ += kept_.back().size_bytes();
    if (!fully_ordered_) std::ranges::push_heap(kept_, {}, &Kept::position);
    while (kept_.size() > query_.page.limit ||
           (kept_bytes_ > traversal_.memory_bytes && kept_.size() > 1)) {
      if (!fully_ordered_) std::ranges::pop_heap(kept_, {}, &Kept::position);
      kept_bytes_ -= kept_.back().size_bytes();
      first_left_out_ = std::move(kept_.back().position);
      kept_.pop_back();
    }
  }

  const Traversal& traversal_;
  const Query& query_;
  const bool fully_ordered_;
  const size_t ordered_fields_;
  std::string position_;  // of the latest document
  std::vector<Kept> kept_;
  size_t kept_bytes_ = 0;
  std::optional<std::string> first_left_out_;
};

Result<Page> RunPlans(const CollectionReader& reader, const Query& query,
                      std::span<const Plan> plans, const QueryBudget& budget) {
  THEMIS_ASSIGN(
      const std::optional<Cursor> after,
      OpenCursor(query.page.cursor, query.order.Describe(), query.order.fields.size() + 1));
  const Traversal traversal = {reader, query.order, after, budget.memory_bytes()};
  std::vector<PageSink> sinks;
  sinks.reserve(plans.size());
  for (const Plan& plan : plans) sinks.emplace_back(traversal, query, plan);
  const auto sink_at = [&](size_t position) -> DocumentSink& { return sinks[position]; };
  THEMIS_ASSIGN(RaceResult race, Race(traversal, query.filter, plans, sink_at, budget));
  Page page = sinks[race.winner].TakePage();
  page.report = std::move(race.report);
  return page;
}

}  // namespace

bool Query::Reads(std::string_view field) const {
  return !projection || projection->Reads(field) ||
         std::ranges::any_of(order.fields,
                             [&](const SortField& by) { return by.path.StartsAt(field); });
}

Hit Hit::Of(const StoredDocument& document, const std::optional<Projection>& projection) {
  return {std::string(document.id), document.version,
          projection ? projection->Apply(document.fields) : BaseEntity(Value(document.fields)),
          document.created, document.deleted};
}

Result<Page> RunQuery(const CollectionReader& reader, const Query& query,
                      const QueryBudget& budget) {
  THEMIS_ASSIGN(const std::vector<Plan> plans,
                PlansFor(reader, query.filter, query.order, query.index));
  return RunPlans(reader, query, plans, budget);
}

Result<Page> RunQueryWithin(const CollectionReader& reader, const std::string& prefix,
                            const Query& query, const QueryBudget& budget) {
  const Plan plan = PrefixPlan(prefix, query.order);
  return RunPlans(reader, query, {&plan, 1}, budget);
}

Filter IdPrefixFilter(std::string_view prefix) {
  return {
      .op = Op::kStartsWith, .path = *FieldPath::Parse(kIdField), .operand = Value::String(prefix)};
}

}  // namespace themis
