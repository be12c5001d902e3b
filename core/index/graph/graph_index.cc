#include "core/index/graph/graph_index.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "core/entity/json.h"
#include "core/entity/members.h"
#include "core/filter/path_values.h"
#include "core/index/definition.h"

namespace themis {
namespace {

// FNV-1a, then mixed so that sums of hashes do not cancel. It is part of the stored format.
uint64_t StableHash(std::string_view bytes) {
  uint64_t hash = 0xcbf29ce484222325;
  for (const char byte : bytes) hash = (hash ^ static_cast<uint8_t>(byte)) * 0x100000001b3;
  hash = (hash ^ (hash >> 32)) * 0x9e3779b97f4a7c15;
  return hash ^ (hash >> 32);
}

}  // namespace

Result<IndexPtr> GraphIndex::Make(IndexIdentity identity, ValueView definition) {
  THEMIS_TRY(CheckMembers(definition, "a graph index", {"type", "fields", "vertices"}));
  THEMIS_ASSIGN(const std::vector<FieldPath> fields, PathsMember(definition, "fields"));
  if (fields.size() != 2) {
    return Error(Code::kInvalidRequest,
                 R"(the 'fields' of a graph index must name an edge's two ends, as ["from","to"])");
  }
  Shape shape = {fields[0], fields[1]};
  THEMIS_ASSIGN(shape.vertices, StringMember(definition, "vertices"));

  ValueBuilder canonical;
  canonical.BeginObject().Key("type").String("graph");
  AddFields(canonical, fields);
  if (shape.vertices) canonical.Key("vertices").String(*shape.vertices);
  return std::make_shared<GraphIndex>(std::move(identity), canonical.End().Finish(),
                                      std::move(shape));
}

GraphIndex::GraphIndex(IndexIdentity identity, Value definition, Shape shape)
    : Index(std::move(identity), std::move(definition),
            {KeyKind::kEdgeOut, KeyKind::kEdgeIn, KeyKind::kGraphStamp}),
      shape_(std::move(shape)) {}

Result<std::optional<EdgeEnds>> GraphIndex::EndsOf(const DocumentView& document) const {
  THEMIS_ASSIGN(std::optional<std::string> from, EndAt(document, shape_.from));
  THEMIS_ASSIGN(std::optional<std::string> to, EndAt(document, shape_.to));
  if (!from || !to) return std::nullopt;
  return EdgeEnds{std::move(*from), std::move(*to)};
}

std::string GraphIndex::EdgesPrefix(EdgeSide side, std::string_view vertex) const {
  std::string key = KeyPrefix(side == EdgeSide::kOut ? KeyKind::kEdgeOut : KeyKind::kEdgeIn);
  KeySchema::AppendValue(key, ValueView::String(vertex));
  return key;
}

size_t GraphIndex::BucketOf(std::string_view vertex) { return StableHash(vertex) % kBuckets; }

std::string GraphIndex::StampKey(EdgeSide side, size_t bucket) const {
  std::string key = KeyPrefix(KeyKind::kGraphStamp);
  KeySchema::AppendValue(key, Value::Uint(static_cast<size_t>(side) * kBuckets + bucket));
  return key;
}

Result<IndexEntries> GraphIndex::EntriesOf(const StoredDocument& document) const {
  THEMIS_ASSIGN(const std::optional<EdgeEnds> ends, EndsOf(document));
  IndexEntries result;
  if (!ends) return result;
  const auto add = [&](EdgeSide side, std::string_view vertex, std::string_view other) {
    std::string key = EdgesPrefix(side, vertex);
    KeySchema::AppendValue(key, ValueView::String(other));
    KeySchema::AppendId(key, document.id);
    result.entries.push_back({.key = StampKey(side, BucketOf(vertex)),
                              .role = EntryRole::kTally,
                              .amount = StableHash(key)});
    result.entries.push_back(
        {std::move(key), side == EdgeSide::kOut ? EntryRole::kPrimary : EntryRole::kSecondary});
  };
  add(EdgeSide::kOut, ends->from, ends->to);
  add(EdgeSide::kIn, ends->to, ends->from);
  std::ranges::sort(result.entries, {}, &IndexEntry::key);
  return result;
}

bool GraphIndex::Reads(std::string_view field) const {
  return shape_.from.StartsAt(field) || shape_.to.StartsAt(field);
}

Result<std::optional<std::string>> GraphIndex::EndAt(const DocumentView& document,
                                                     const FieldPath& field) const {
  std::vector<ValueView> values;
  ReachValues(document, field, values);
  std::erase_if(values, [](ValueView value) { return !IsGiven(value); });
  if (values.empty()) return std::nullopt;
  if (values.size() == 1) {
    if (Result<std::string> id = IdFromValue(values.front())) return std::move(*id);
  }
  return Error(Code::kInvalidValue,
               "the graph index '{}' needs one vertex id in the field {}, but the document {} has "
               "{}; use an integer, text of 1 to {} bytes, or null",
               name(), Excerpt(field.text()), Excerpt(document.id),
               values.size() == 1 ? Excerpt(values.front()) : "several values", kMaxIdBytes);
}

}  // namespace themis
