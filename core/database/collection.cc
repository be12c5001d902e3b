#include "core/database/collection.h"

#include <algorithm>
#include <array>
#include <utility>
#include <vector>

#include "core/base/coding.h"
#include "core/base/enum_names.h"
#include "core/entity/json.h"
#include "core/entity/members.h"
#include "core/entity/value_builder.h"
#include "core/index/index_factory.h"
#include "core/index/record_format.h"

namespace themis {
namespace {

constexpr size_t kMaxNameBytes = 128;
constexpr std::array<std::string_view, 3> kStyleNames = {"level", "universal", "fifo"};
constexpr int64_t kMaxFifoMb = int64_t{1} << 30;

Status RefuseUnsupported(ValueView given) {
  for (const std::string_view name :
       {"history", "changefeed", "redundancy", "field_overrides", "blob_overrides"}) {
    if (given.Find(name).missing()) continue;
    return Error(Code::kInvalidRequest,
                 "this release does not support the collection setting '{}'; leave it out", name);
  }
  return {};
}

Result<Compaction> ParseCompaction(ValueView given) {
  Compaction compaction;
  THEMIS_ASSIGN(const std::optional<std::string_view> style, StringMember(given, "compaction"));
  THEMIS_ASSIGN(compaction.style,
                ParseEnum<CompactionStyle>("compaction", kStyleNames, style.value_or("level")));
  if (!IsGiven(given.Find("fifo_max_mb"))) return compaction;
  if (compaction.style != CompactionStyle::kFifo) {
    return Error(Code::kInvalidRequest, R"('fifo_max_mb' needs "compaction":"fifo")");
  }
  THEMIS_ASSIGN(const int64_t megabytes, IntMember(given, "fifo_max_mb", 0, 1, kMaxFifoMb));
  compaction.fifo_max_bytes = static_cast<uint64_t>(megabytes) << 20;
  return compaction;
}

Result<IndexSlot> DecodeSlot(ByteReader& reader) {
  const auto id = static_cast<uint32_t>(reader.Varint());
  const auto index_class = static_cast<IndexClass>(reader.Fixed<uint8_t>());
  const bool ready = reader.Fixed<uint8_t>() != 0;
  const std::string_view name = reader.Sized();
  THEMIS_ASSIGN(IndexPtr index, RemakeIndex(index_class, {id, std::string(name)},
                                            ValueView::Entity(reader.Sized())));
  return IndexSlot{std::move(index), ready};
}

}  // namespace

Status CheckName(std::string_view what, std::string_view name) {
  const auto is_allowed = [](char c) {
    return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9') || c == '_' ||
           c == '-' || c == '.';
  };
  if (!name.empty() && name.size() <= kMaxNameBytes && std::ranges::all_of(name, is_allowed) &&
      name != "." && name != "..") {
    return {};
  }
  return Error(Code::kInvalidRequest,
               "the {} name {} is not allowed; use 1 to {} ASCII letters, digits, '_', '-' or '.'",
               what, Excerpt(name), kMaxNameBytes);
}

Error NoSuchCollection(std::string_view name) {
  return Error(Code::kNotFound, "there is no collection {}; a first write creates it",
               Excerpt(name));
}

Result<CollectionSettings> CollectionSettings::Parse(ValueView given) {
  THEMIS_TRY(RefuseUnsupported(given));
  THEMIS_TRY(CheckMembers(given, "a collection's settings",
                          {"description", "schema", "compaction", "fifo_max_mb"}));
  CollectionSettings settings;
  THEMIS_ASSIGN(settings.description, StringMember(given, "description"));
  THEMIS_ASSIGN(settings.compaction, ParseCompaction(given));
  if (const ValueView schema = given.Find("schema"); IsGiven(schema)) {
    THEMIS_ASSIGN(settings.schema, Schema::Compile(schema));
    settings.schema_source = Value(schema);
  }
  return settings;
}

Result<CollectionSettings> CollectionSettings::Merge(ValueView changes) const {
  if (!changes.is_object()) return Parse(changes);
  const ValueView style = changes.Find("compaction");
  const bool leaves_fifo = !style.missing() && !EqualsIgnoringCase(style.AsString(), "fifo");
  const Value current = ToValue();
  ValueBuilder merged;
  merged.BeginObject();
  for (const Field field : current.view().fields()) {
    if (leaves_fifo && field.name == "fifo_max_mb") continue;
    if (changes.Find(field.name).missing()) merged.Key(field.name).Add(field.value);
  }
  for (const Field field : changes.fields()) merged.Key(field.name).Add(field.value);
  return Parse(merged.End().Finish());
}

Value CollectionSettings::ToValue() const {
  ValueBuilder object;
  object.BeginObject();
  if (description) object.Key("description").String(*description);
  if (schema) object.Key("schema").Add(schema_source);
  object.Key("compaction").String(kStyleNames[static_cast<size_t>(compaction.style)]);
  if (drops_old_data()) object.Key("fifo_max_mb").Uint(compaction.fifo_max_bytes >> 20);
  return object.End().Finish();
}

Result<Collection> Collection::Decode(std::string_view name, std::string_view record) {
  THEMIS_ASSIGN(const std::string_view body, RecordBody(record, "its definition"));
  ByteReader reader(body);
  Collection collection = {.name = std::string(name)};
  collection.family = static_cast<FamilyId>(reader.Varint());
  collection.next_index_id = static_cast<uint32_t>(reader.Varint());
  THEMIS_ASSIGN(collection.settings, CollectionSettings::Parse(ValueView::Entity(reader.Sized())));
  std::vector<IndexSlot> slots;
  while (!reader.done()) {
    THEMIS_ASSIGN(slots.emplace_back(), DecodeSlot(reader));
  }
  if (!reader.ok()) return Error(Code::kCorruption, "its definition is cut short");
  collection.indexes = IndexSet(std::move(slots));
  return collection;
}

std::string Collection::Encode() const {
  std::string record(1, kRecordFormat);
  PutVarint(record, family);
  PutVarint(record, next_index_id);
  PutSized(record, settings.ToValue().view().payload());
  for (const IndexSlot& slot : indexes.slots()) {
    PutVarint(record, slot.index->id());
    PutFixed(record, static_cast<uint8_t>(slot.index->index_class()));
    PutFixed(record, static_cast<uint8_t>(slot.ready));
    PutSized(record, slot.index->name());
    PutSized(record, slot.index->definition().view().payload());
  }
  return record;
}

Status Collection::Validate(const DocumentView& document) const {
  if (settings.schema) THEMIS_TRY(settings.schema->Validate(document));
  if (!proposal || proposal->withdrawn || !proposal->settings.schema) return {};
  return proposal->settings.schema->Validate(document);
}

bool Collection::MayDropOldData() const {
  return settings.drops_old_data() ||
         (proposal && !proposal->withdrawn && proposal->settings.drops_old_data());
}

}  // namespace themis
