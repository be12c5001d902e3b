#include "core/index/vector/saved_links.h"

#include <algorithm>
#include <unordered_map>
#include <utility>

namespace themis {
namespace {

constexpr uint8_t kLinksFormat = 1;
constexpr uint64_t kMostLevels = 256;

Error Malformed(const VectorIndex& index) {
  return Error(Code::kCorruption, "the saved links of the index '{}' are malformed; rebuild it",
               index.name());
}

std::string ChunksPrefix(const VectorIndex& index, Version version) {
  std::string key = index.LinksPrefix();
  KeySchema::AppendValue(key, Value::Uint(version));
  return key;
}

SavedPoint ReadSavedPoint(ByteReader& reader, HnswShape shape) {
  const auto count = [&](uint64_t least, uint64_t most) {
    const uint64_t number = reader.Varint();
    if (number < least || number > most) reader.Fail();
    return reader.ok() ? number : 0;
  };
  SavedPoint point;
  point.number = reader.Varint();
  point.fingerprint = reader.Fixed<uint64_t>();
  point.links.resize(count(1, kMostLevels));
  for (size_t level = 0; level < point.links.size(); ++level) {
    point.links[level].resize(count(0, shape.MostLinks(level)));
    for (PointNumber& link : point.links[level]) link = reader.Varint();
  }
  return point;
}

Result<std::vector<SavedPoint>> ReadSavedPoints(const Snapshot& snapshot, const VectorIndex& index,
                                                const LinksHead& head) {
  std::vector<SavedPoint> points;
  std::string chunk;
  for (uint64_t i = 0; i < head.chunks; ++i) {
    THEMIS_ASSIGN(const bool found,
                  snapshot.Get(index.family(), LinksChunkKey(index, head.version, i), chunk,
                               ReadMode::kBulk));
    if (!found) return Malformed(index);
    ByteReader reader(chunk);
    while (!reader.done()) points.push_back(ReadSavedPoint(reader, index.shape()));
    if (!reader.ok()) return Malformed(index);
  }
  return points;
}

// Makes each link the position of its point. False if one leads to no point on its level.
bool ResolveLinks(std::vector<SavedPoint>& points) {
  std::unordered_map<PointNumber, PointNumber> positions;
  for (const SavedPoint& point : points) {
    if (!positions.emplace(point.number, positions.size()).second) return false;
  }
  for (SavedPoint& point : points) {
    for (size_t level = 0; level < point.links.size(); ++level) {
      for (PointNumber& link : point.links[level]) {
        const auto found = positions.find(link);
        if (found == positions.end() || link == point.number) return false;
        link = found->second;
        if (points[link].links.size() <= level) return false;
      }
    }
  }
  return true;
}

}  // namespace

Result<LinksHead> LinksHead::Load(const Snapshot& snapshot, const VectorIndex& index) {
  std::string record;
  THEMIS_ASSIGN(const bool found, snapshot.Get(index.family(), index.LinksPrefix(), record));
  if (!found) return LinksHead();
  ByteReader reader(record);
  if (reader.Fixed<uint8_t>() > kLinksFormat) {
    return Error(Code::kUnsupportedFormat,
                 "the index '{}' was saved by a newer release; upgrade, or rebuild it",
                 index.name());
  }
  const LinksHead head = {reader.Varint(), reader.Varint(), reader.Varint()};
  if (!reader.ok()) return Malformed(index);
  return head;
}

void LinksHead::Publish(Transaction& transaction, const VectorIndex& index) const {
  std::string record(1, kLinksFormat);
  for (const uint64_t number : {version, log_floor, chunks}) PutVarint(record, number);
  transaction.Put(index.family(), index.LinksPrefix(), std::move(record));
  transaction.DeleteRange(index.family(), {ChunksPrefix(index, 0), ChunksPrefix(index, version)});
  if (log_floor > 0) transaction.DeleteRange(index.family(), index.LogBetween(0, log_floor));
}

void AppendSavedPoint(std::string& chunk, const SavedPoint& point) {
  PutVarint(chunk, point.number);
  PutFixed(chunk, point.fingerprint);
  PutVarint(chunk, point.links.size());
  for (const std::vector<PointNumber>& links : point.links) {
    PutVarint(chunk, links.size());
    for (const PointNumber link : links) PutVarint(chunk, link);
  }
}

std::string LinksChunkKey(const VectorIndex& index, Version version, uint64_t chunk) {
  std::string key = ChunksPrefix(index, version);
  KeySchema::AppendValue(key, Value::Uint(chunk));
  return key;
}

Status RestoreLinks(const Snapshot& snapshot, const VectorIndex& index, const LinksHead& head,
                    PointTable& table, HnswGraph& graph) {
  THEMIS_ASSIGN(std::vector<SavedPoint> points, ReadSavedPoints(snapshot, index, head));
  if (!ResolveLinks(points)) return Malformed(index);
  std::vector<bool> taken(table.number_limit());
  for (SavedPoint& point : points) {
    const std::optional<PointNumber> match = table.FindByFingerprint(point.fingerprint);
    point.number = match && !taken[*match] ? *match : table.AddDead();
    if (match) taken[*match] = true;
  }
  for (SavedPoint& point : points) {
    for (std::vector<PointNumber>& links : point.links) {
      for (PointNumber& link : links) link = points[link].number;
    }
    graph.Restore(point.number, point.links);
  }
  return {};
}

}  // namespace themis
