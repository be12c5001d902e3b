#include "core/query/graph/edge_source.h"

#include <algorithm>
#include <array>
#include <map>
#include <optional>
#include <string>
#include <utility>

#include "core/query/document_scan.h"

namespace themis {
namespace {

class IndexedEdges final : public EdgeSource {
 public:
  IndexedEdges(const Snapshot& snapshot, const GraphIndex& index, AdjacencyCache& cache,
               const QueryBudget& budget)
      : snapshot_(snapshot), index_(index), cache_(cache), budget_(budget) {}

  Result<AdjacencyPtr> EdgesOf(std::string_view vertex, EdgeSide side) override {
    THEMIS_ASSIGN(const uint64_t stamp, StampOf(side, GraphIndex::BucketOf(vertex)));
    key_.clear();
    PutFixed(key_, index_.family());
    PutFixed(key_, index_.id());
    key_.append(1, static_cast<char>(side)).append(vertex);
    if (AdjacencyPtr cached = cache_.Find(key_, stamp)) return cached;
    THEMIS_ASSIGN(AdjacencyPtr list, Read(index_.EdgesPrefix(side, vertex)));
    cache_.Insert(key_, stamp, list);
    return list;
  }

 private:
  Result<uint64_t> StampOf(EdgeSide side, size_t bucket) {
    std::optional<uint64_t>& stamp = stamps_[static_cast<size_t>(side)][bucket];
    if (stamp) return *stamp;
    std::string record;
    THEMIS_ASSIGN(const bool found,
                  snapshot_.Get(index_.family(), index_.StampKey(side, bucket), record));
    THEMIS_ASSIGN(stamp, found ? DecodeTally(record) : 0);
    return stamp.value_or(0);
  }

  Result<AdjacencyPtr> Read(const std::string& prefix) const {
    auto list = std::make_shared<Adjacency>();
    const auto entries = snapshot_.NewIterator(index_.family(), KeyRange::WithPrefix(prefix));
    for (entries->SeekToFirst(); entries->Valid(); entries->Next()) {
      KeyReader parts(entries->key().substr(prefix.size()));
      const std::optional<Value> vertex = parts.ReadValue();
      const std::optional<std::string_view> edge = parts.ReadId();
      if (!vertex || !edge) {
        return Error(Code::kCorruption, "an entry of the index '{}' is malformed; rebuild it",
                     index_.name());
      }
      list->Add(vertex->view().AsString(), *edge);
      THEMIS_TRY(CheckGraphMemory(list->memory_bytes(), budget_));
    }
    THEMIS_TRY(entries->status());
    return list;
  }

  const Snapshot& snapshot_;
  const GraphIndex& index_;
  AdjacencyCache& cache_;
  const QueryBudget& budget_;
  std::array<std::array<std::optional<uint64_t>, GraphIndex::kBuckets>, 2> stamps_;
  std::string key_;
};

// So that ties are broken alike with and without the index.
std::shared_ptr<Adjacency> InIndexOrder(const Adjacency& list) {
  std::vector<Adjacency::Group> groups(list.groups().begin(), list.groups().end());
  std::ranges::stable_sort(groups, {}, [&](const auto& group) { return list.VertexOf(group); });
  auto sorted = std::make_shared<Adjacency>();
  for (const Adjacency::Group& group : groups) {
    for (uint32_t edge = group.first_edge; edge < group.end_edge; ++edge) {
      sorted->Add(list.VertexOf(group), list.Edge(edge));
    }
  }
  return sorted;
}

// Each side is collected when it is first asked for.
class ScannedEdges final : public EdgeSource {
 public:
  ScannedEdges(const CollectionReader& reader, const GraphIndex& index, const QueryBudget& budget)
      : reader_(reader), index_(index), budget_(budget) {}

  Result<AdjacencyPtr> EdgesOf(std::string_view vertex, EdgeSide side) override {
    std::optional<Lists>& lists = sides_[static_cast<size_t>(side)];
    if (!lists) THEMIS_TRY(Collect(side, lists.emplace()));
    const auto found = lists->find(vertex);
    return found == lists->end() ? nullptr : found->second;
  }

 private:
  using Lists = std::map<std::string, std::shared_ptr<Adjacency>, std::less<>>;

  Status Collect(EdgeSide side, Lists& lists) {
    DocumentScan scan(reader_);
    scan.WantOnly([this](std::string_view field) { return index_.Reads(field); });
    while (true) {
      THEMIS_TRY(budget_.Check());
      THEMIS_ASSIGN(const StoredDocument* document, scan.Next());
      if (document == nullptr) break;
      // A document from before the index was made may have fields that it would refuse.
      std::optional<EdgeEnds> ends = index_.EndsOf(*document).value_or(std::nullopt);
      if (!ends) continue;
      if (side == EdgeSide::kIn) std::swap(ends->from, ends->to);
      std::shared_ptr<Adjacency>& list = lists[ends->from];
      size_bytes_ -= list ? list->memory_bytes() : 0;
      if (!list) list = std::make_shared<Adjacency>();
      list->Add(ends->to, document->id);
      size_bytes_ += list->memory_bytes();
      THEMIS_TRY(CheckGraphMemory(size_bytes_, budget_));
    }
    for (auto& [vertex, list] : lists) list = InIndexOrder(*list);
    return {};
  }

  const CollectionReader& reader_;
  const GraphIndex& index_;
  const QueryBudget& budget_;
  std::array<std::optional<Lists>, 2> sides_;
  size_t size_bytes_ = 0;
};

}  // namespace

std::unique_ptr<EdgeSource> OpenEdges(const CollectionReader& reader, const GraphIndex& index,
                                      AdjacencyCache& cache, const QueryBudget& budget) {
  if (reader.NeedsScan()) return std::make_unique<ScannedEdges>(reader, index, budget);
  return std::make_unique<IndexedEdges>(*reader.snapshot, index, cache, budget);
}

Status CheckGraphMemory(size_t size_bytes, const QueryBudget& budget) {
  if (size_bytes <= budget.memory_bytes()) return {};
  return Error(Code::kTooLarge,
               "the part of the graph that this needs is larger than a query's memory of {} MiB; "
               "narrow it with a depth, a limit or filters, or raise limits.query_memory_mb",
               static_cast<double>(budget.memory_bytes()) / (1 << 20));
}

}  // namespace themis
