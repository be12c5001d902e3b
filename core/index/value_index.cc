#include "core/index/value_index.h"

#include <algorithm>
#include <optional>
#include <span>
#include <utility>

#include "core/entity/json.h"
#include "core/entity/members.h"
#include "core/filter/filter_member.h"
#include "core/filter/path_values.h"
#include "core/index/definition.h"

namespace themis {
namespace {

// Arrays in several fields multiply, so a small document could otherwise fill the memory.
constexpr size_t kMaxEntriesPerDocument = 100'000;
constexpr size_t kMaxKeyBytesPerDocument = size_t{64} << 20;

// The encoded values of the fields so far.
struct Combination {
  std::string parts;
  bool has_null = false;
};

// Follows each combination with each value. False if the result would be too large.
bool Extend(std::vector<Combination>& combinations, const std::vector<ValueView>& values) {
  if (combinations.size() * values.size() > kMaxEntriesPerDocument) return false;
  std::vector<Combination> longer;
  longer.reserve(combinations.size() * values.size());
  size_t size_bytes = 0;
  for (const Combination& combination : combinations) {
    for (const ValueView value : values) {
      Combination& next = longer.emplace_back(combination);
      KeySchema::AppendValue(next.parts, value);
      next.has_null = next.has_null || !IsGiven(value);
      size_bytes += next.parts.size();
      if (size_bytes > kMaxKeyBytesPerDocument) return false;
    }
  }
  combinations = std::move(longer);
  return true;
}

// An array that the paths of several fields go through, to a field of its elements.
struct SharedArray {
  // The document as those fields would see it if the array had only this element.
  Value WithOnly(ValueView element) const {
    ValueBuilder document;
    for (const std::string& name : path) document.BeginObject().Key(name);
    document.BeginArray().Add(element).End();
    for (size_t i = 0; i < path.size(); ++i) document.End();
    return document.Finish();
  }

  bool IsOnTheWayTo(const FieldPath& field) const {
    const std::vector<std::string>& parts = field.parts();
    return parts.size() > path.size() && std::equal(path.begin(), path.end(), parts.begin()) &&
           !ParseArrayIndex(parts[path.size()]);
  }

  std::span<const std::string> path;
  ValueView array;
};

std::optional<SharedArray> FindSharedArray(ValueView fields, const std::vector<FieldPath>& paths) {
  for (size_t i = 0; i + 1 < paths.size(); ++i) {
    const std::span<const std::string> parts = paths[i].parts();
    SharedArray shared = {{}, fields};
    while (shared.array.is_object() && shared.path.size() + 1 < parts.size()) {
      shared.path = parts.first(shared.path.size() + 1);
      shared.array = shared.array.Find(shared.path.back());
    }
    const auto shares = [&](const FieldPath& path) { return shared.IsOnTheWayTo(path); };
    if (shared.array.is_array() && shared.array.size() > 1 &&
        std::ranges::count_if(paths, shares) > 1) {
      return shared;
    }
  }
  return std::nullopt;
}

// In order and distinct, or nothing if there would be too many. Fields inside one array of objects
// are combined within each element, as in MongoDB.
std::optional<std::vector<Combination>> Combine(const DocumentView& document,
                                                const std::vector<FieldPath>& fields,
                                                uint32_t& array_fields) {
  const std::optional<SharedArray> shared = FindSharedArray(document.fields, fields);
  std::vector<Combination> all;
  size_t size_bytes = 0;
  std::vector<ValueView> values;
  const auto add = [&](ValueView narrowed) {
    std::vector<Combination> combinations(1);
    for (size_t i = 0; i < fields.size(); ++i) {
      const bool is_inside = shared && shared->IsOnTheWayTo(fields[i]);
      if (ExpandPath(is_inside ? DocumentView{document.id, narrowed} : document, fields[i],
                     values)) {
        array_fields |= uint32_t{1} << i;
      }
      if (!Extend(combinations, values)) return false;
    }
    for (Combination& next : combinations)
      size_bytes += all.emplace_back(std::move(next)).parts.size();
    return all.size() <= kMaxEntriesPerDocument && size_bytes <= kMaxKeyBytesPerDocument;
  };
  if (!shared) return add({}) ? std::optional(std::move(all)) : std::nullopt;
  for (const ValueView element : shared->array.elements()) {
    if (!add(shared->WithOnly(element))) return std::nullopt;
  }
  std::ranges::sort(all, {}, &Combination::parts);
  const auto is_same = [](const Combination& a, const Combination& b) {
    return a.parts == b.parts;
  };
  all.erase(std::unique(all.begin(), all.end(), is_same), all.end());
  return all;
}

}  // namespace

Result<IndexPtr> ValueIndex::Make(IndexIdentity identity, ValueView definition,
                                  const FilterLimits& limits) {
  THEMIS_TRY(CheckMembers(definition, "a value index",
                          {"type", "fields", "unique", "sparse", "filter", "where"}));
  Shape shape;
  THEMIS_ASSIGN(shape.fields, PathsMember(definition, "fields"));
  if (shape.fields.empty()) {
    return Error(Code::kInvalidRequest, R"(a value index needs 'fields', such as ["email"])");
  }
  for (const FieldPath& field : shape.fields) {
    if (!field.text().starts_with('-')) continue;
    return Error(Code::kInvalidRequest,
                 "an index has no direction and serves sorts both ways; leave the '-' off {}",
                 Excerpt(field.text()));
  }
  THEMIS_ASSIGN(shape.unique, BoolMember(definition, "unique", false));
  THEMIS_ASSIGN(shape.sparse, BoolMember(definition, "sparse", false));
  THEMIS_ASSIGN(std::optional<Filter> filter, FilterMember(definition, limits));
  if (filter) shape.filter = std::move(*filter);

  ValueBuilder canonical;
  canonical.BeginObject().Key("type").String("value");
  AddFields(canonical, shape.fields);
  canonical.Key("unique").Bool(shape.unique).Key("sparse").Bool(shape.sparse);
  AddFilter(canonical, definition);
  return std::make_shared<ValueIndex>(std::move(identity), canonical.End().Finish(),
                                      std::move(shape));
}

ValueIndex::ValueIndex(IndexIdentity identity, Value definition, Shape shape)
    : Index(std::move(identity), std::move(definition), {KeyKind::kIndex, KeyKind::kUnique}),
      shape_(std::move(shape)),
      prefix_(KeyPrefix(KeyKind::kIndex)) {}

bool ValueIndex::Includes(const DocumentView& document) const {
  if (!shape_.filter.Matches(document)) return false;
  if (!shape_.sparse) return true;
  std::vector<ValueView> values;
  for (const FieldPath& field : shape_.fields) ReachValues(document, field, values);
  return !std::ranges::all_of(values, &ValueView::missing);
}

bool ValueIndex::Reads(std::string_view field) const {
  return shape_.filter.Reads(field) ||
         std::ranges::any_of(shape_.fields,
                             [&](const FieldPath& path) { return path.StartsAt(field); });
}

Result<IndexEntries> ValueIndex::EntriesOf(const StoredDocument& document) const {
  IndexEntries result;
  if (!Includes(document)) return result;

  const auto combinations = Combine(document, shape_.fields, result.array_fields);
  if (!combinations) {
    return Error(Code::kInvalidValue,
                 "the document {} would need more than {} entries or {} MiB in the index '{}'; "
                 "shorten its arrays, or index them separately",
                 Excerpt(document.id), kMaxEntriesPerDocument, kMaxKeyBytesPerDocument >> 20,
                 name());
  }

  // Sorted values give sorted combinations, and the kind of a claim sorts after that of an entry.
  for (const Combination& combination : *combinations) {
    std::string& key = result.entries.emplace_back(IndexEntry{prefix_ + combination.parts}).key;
    KeySchema::AppendId(key, document.id);
  }
  if (!shape_.unique) return result;
  for (const Combination& combination : *combinations) {
    if (combination.has_null) continue;
    result.entries.push_back({KeyPrefix(KeyKind::kUnique) + combination.parts, EntryRole::kClaim});
  }
  return result;
}

std::string DescribeClaim(std::string_view key) {
  KeyReader reader(key.substr(1));
  std::string text;
  if (!reader.ReadOwner()) return text;
  while (const std::optional<Value> value = reader.ReadValue()) {
    text += (text.empty() ? "" : ", ") + Excerpt(*value);
  }
  return text;
}

}  // namespace themis
