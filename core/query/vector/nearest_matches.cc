#include "core/query/vector/nearest_matches.h"

#include <algorithm>

#include "core/index/index_set.h"

namespace themis {
namespace {

constexpr size_t kKeysPerStep = 256;
constexpr uint64_t kSelectiveBytes = 48 << 10;
constexpr size_t kMostRangesWeighed = 16;

}  // namespace

NearestMatches::NearestMatches(const RankRequest& request, const VectorIndex& index,
                               const VectorSource* source, std::span<const float> point)
    : request_(request), index_(index), source_(source), point_(point), nearest_(request.limit) {}

Result<bool> NearestMatches::Advance(uint64_t most_work) {
  if (!plan_) THEMIS_TRY(Start());
  while (work() < most_work) {
    THEMIS_TRY(request_.budget.Check());
    THEMIS_ASSIGN(const bool more, Step());
    if (!unmeasured_.empty()) THEMIS_TRY(source_->Measure(point_, unmeasured_, nearest_));
    unmeasured_.clear();
    if (!more) return true;
  }
  return false;
}

Result<bool> NearestMatches::SeemsSelective() {
  if (!plan_) THEMIS_TRY(Start());
  if (!plan_->narrows) return false;
  const CollectionReader& reader = request_.reader;
  uint64_t size_bytes = 0;
  size_t ranges = 0;
  for (const KeyRun& run : plan_->runs) {
    for (const KeyRange& range : run.ranges) {
      if (++ranges > kMostRangesWeighed) return false;
      size_bytes += reader.snapshot->ApproximateSize(reader.family, range);
    }
  }
  return size_bytes <= kSelectiveBytes;
}

Status NearestMatches::Start() {
  const CollectionReader& reader = request_.reader;
  THEMIS_ASSIGN(std::vector<Plan> plans, PlansFor(reader, request_.filter, by_id_, {}));
  // Where an index settles the filter and nothing can have expired, no document need be read.
  const auto covered = std::ranges::find_if(plans, [](const Plan& plan) {
    return plan.covered && plan.source == Plan::Source::kEntries;
  });
  if (covered != plans.end() && source_ != nullptr && reader.indexes->ttl_indexes().empty()) {
    covering_runs_ = plan_.emplace(std::move(*covered)).runs;
  } else {
    DocumentSink& sink = *this;
    execution_.emplace(Traversal{reader, by_id_, from_start_, request_.budget.memory_bytes()},
                       request_.filter, plan_.emplace(std::move(plans.front())), sink);
  }
  return {};
}

Result<bool> NearestMatches::Step() {
  if (execution_) return execution_->Step();
  while (!covering_runs_.empty() && unmeasured_.size() < kKeysPerStep) {
    if (!covering_keys_) covering_keys_.emplace(request_.reader, covering_runs_.front().ranges);
    THEMIS_ASSIGN(const bool found, covering_keys_->Next());
    if (!found) {
      covering_keys_.reset();
      covering_runs_ = covering_runs_.subspan(1);
      continue;
    }
    THEMIS_ASSIGN(const std::string_view id, IdOfEntry(covering_keys_->key()));
    unmeasured_.emplace_back(id);
    ++keys_read_;
  }
  return !covering_runs_.empty();
}

Result<bool> NearestMatches::Accept(const StoredDocument& document) {
  if (source_ != nullptr) {
    unmeasured_.emplace_back(document.id);
    return true;
  }
  // A document from before the index was made may have a field that it would refuse.
  if (const auto vector = index_.VectorOf(document).value_or(std::nullopt)) {
    const VectorSpace& space = index_.space();
    nearest_.Add(
        {space.Gap(point_.data(), space.PointOf(*vector).data()), std::string(document.id)});
  }
  return true;
}

bool NearestMatches::Reads(std::string_view field) const {
  return source_ == nullptr && index_.Reads(field);
}

}  // namespace themis
