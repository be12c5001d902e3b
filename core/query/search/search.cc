#include "core/query/search/search.h"

#include <algorithm>
#include <map>
#include <utility>

#include "core/entity/json.h"

namespace themis {
namespace {

// A document at rank r, counted from 1, gets 1 / (60 + r) from that ranking.
constexpr double kRankOffset = 60;
// A document that is fair in every ranking can beat one that is first in only one.
constexpr size_t kLeastFusedDepth = 100;
// Documents are fetched together, in about this many bytes once their size is known.
constexpr size_t kDocumentsInFirstFetch = 20;
constexpr size_t kBytesPerFetch = size_t{4} << 20;

Result<Ranking> Fuse(const RankRequest& request, std::span<const SearchClause> clauses) {
  RankRequest deeper = request;
  deeper.limit = std::max(request.limit, kLeastFusedDepth);
  std::map<std::string, Ranked> by_id;
  for (const SearchClause& clause : clauses) {
    THEMIS_ASSIGN(Ranking ranking, clause.ranker(deeper, clause.value));
    double rank = 0;
    for (Ranked& ranked : ranking) {
      Ranked& sum = by_id[ranked.id];
      sum.id = std::move(ranked.id);
      sum.score += 1 / (kRankOffset + ++rank);
      if (!sum.distance) sum.distance = ranked.distance;
      if (!sum.document) sum.document = std::move(ranked.document);
    }
  }
  Ranking fused;
  fused.reserve(by_id.size());
  for (auto& [id, ranked] : by_id) fused.push_back(std::move(ranked));
  std::ranges::stable_sort(fused, std::greater(), &Ranked::score);
  fused.resize(std::min(fused.size(), request.limit));
  return fused;
}

// Gives the size of the largest record.
Result<size_t> Fetch(const RankRequest& request, std::span<Ranked> hits) {
  std::vector<std::string> keys;
  for (const Ranked& hit : hits) {
    if (!hit.document) keys.push_back(KeySchema::EntityKey(hit.id));
  }
  const CollectionReader& reader = request.reader;
  THEMIS_ASSIGN(const auto records, reader.snapshot->GetMany(reader.family, keys));
  const FieldTest wanted = [&](std::string_view field) {
    return !request.projection || request.projection->Reads(field);
  };
  auto next = records.begin();
  size_t largest_bytes = 1;
  BaseEntity scratch;
  for (Ranked& hit : hits) {
    if (hit.document) continue;
    const std::optional<std::string>& record = *next++;
    if (!record) {
      return Error(Code::kCorruption, "an index names the absent document {}; rebuild the index",
                   Excerpt(hit.id));
    }
    largest_bytes = std::max(largest_bytes, record->size());
    THEMIS_ASSIGN(const StoredDocument document, reader.Open(hit.id, *record, wanted, scratch));
    hit.document = Hit::Of(document, request.projection);
  }
  return largest_bytes;
}

Status AddDocuments(const RankRequest& request, std::span<Ranked> hits) {
  size_t held_bytes = 0;
  for (size_t count = kDocumentsInFirstFetch; !hits.empty();) {
    THEMIS_TRY(request.budget.Check());
    const std::span<Ranked> some = hits.first(std::min(count, hits.size()));
    hits = hits.subspan(some.size());
    THEMIS_ASSIGN(const size_t largest_bytes, Fetch(request, some));
    count = std::clamp<size_t>(kBytesPerFetch / largest_bytes, 1, 4 * some.size());
    for (const Ranked& hit : some)
      held_bytes += hit.document ? hit.document->fields.bytes().size() : 0;
    if (held_bytes > request.budget.memory_bytes() && request.limit > 1) {
      return Error(Code::kTooLarge,
                   "the hits are over a query's memory of {} bytes; lower 'limit', or name the "
                   "'fields' that you need",
                   request.budget.memory_bytes());
    }
  }
  return {};
}

}  // namespace

Result<Ranking> Search(const RankRequest& request, std::span<const SearchClause> clauses) {
  THEMIS_ASSIGN(Ranking hits, clauses.size() == 1
                                  ? clauses.front().ranker(request, clauses.front().value)
                                  : Fuse(request, clauses));
  THEMIS_TRY(AddDocuments(request, hits));
  return hits;
}

}  // namespace themis
