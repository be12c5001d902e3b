#include "core/database/collection.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "core/base/coding.h"
#include "core/database/policy/document_policy.h"
#include "core/entity/json.h"
#include "core/index/index_factory.h"
#include "core/record/record_format.h"

namespace themis {
namespace {

constexpr size_t kMaxNameBytes = 128;

Home DecodeHome(ByteReader& reader) {
  Home home = {std::string(reader.Sized()), static_cast<FamilyId>(reader.Varint())};
  if (reader.Fixed<uint8_t>() != 0) home.document_rule = DecodeRule(reader);
  return home;
}

Floors DecodeFloors(ByteReader& reader) {
  Floors floors = {reader.Varint(),
                   {reader.Varint(), static_cast<uint32_t>(reader.Varint())},
                   reader.Varint(),
                   reader.Varint()};
  for (uint64_t left = reader.Varint(); left > 0 && reader.ok(); --left) {
    const std::string_view name = reader.Sized();
    floors.expiry.emplace(name, reader.Varint());
  }
  return floors;
}

void EncodeFloors(const Floors& floors, std::string& record) {
  PutVarint(record, floors.history);
  PutVarint(record, floors.changes.version);
  PutVarint(record, floors.changes.ordinal);
  PutVarint(record, floors.changes_raised);
  PutVarint(record, floors.values);
  PutVarint(record, floors.expiry.size());
  for (const auto& [name, version] : floors.expiry) {
    PutSized(record, name);
    PutVarint(record, version);
  }
}

Result<IndexSlot> DecodeSlot(ByteReader& reader) {
  const auto id = static_cast<uint32_t>(reader.Varint());
  const auto family = static_cast<FamilyId>(reader.Varint());
  const auto index_class = static_cast<IndexClass>(reader.Fixed<uint8_t>());
  const bool ready = reader.Fixed<uint8_t>() != 0;
  const std::string_view name = reader.Sized();
  THEMIS_ASSIGN(IndexPtr index, RemakeIndex(index_class, {id, std::string(name), family},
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

Status ValidateContent(const Schema& schema, const DocumentView& document) {
  const std::optional<BaseEntity> content = WithoutPolicy(document.fields);
  return schema.Validate(content ? DocumentView{document.id, *content} : document);
}

Error BeingMended(std::string_view name) {
  return Error(
      Code::kUnavailable,
      "the collection '{}' is being mended after a loss; try again when that job has ended", name);
}

Error NoHistory(std::string_view name) {
  return Error(
      Code::kInvalidRequest,
      R"(the collection '{}' keeps no history; set "history":{{"enabled":true}} to keep it from now on)",
      name);
}

Error NoSuchCollection(std::string_view name) {
  return Error(Code::kNotFound, "there is no collection {}; a first write creates it",
               Excerpt(name));
}

Result<Collection> Collection::Decode(std::string_view name, std::string_view record) {
  THEMIS_ASSIGN(const std::string_view body, RecordBody(record, "its definition"));
  ByteReader reader(body);
  Collection collection = {.name = std::string(name)};
  collection.family = static_cast<FamilyId>(reader.Varint());
  collection.next_index_id = static_cast<uint32_t>(reader.Varint());
  THEMIS_ASSIGN(collection.settings, CollectionSettings::Parse(ValueView::Entity(reader.Sized())));
  if (const std::string_view file = reader.Sized(); !file.empty()) {
    collection.settings.from_file = Value(ValueView::Entity(file));
  }
  collection.created = reader.Varint();
  collection.floors = DecodeFloors(reader);
  collection.migration = reader.Varint();
  collection.mending = reader.Fixed<uint8_t>() != 0;
  for (uint64_t left = reader.Varint(); left > 0 && reader.ok(); --left) {
    collection.homes.push_back(DecodeHome(reader));
  }
  for (uint64_t left = reader.Varint(); left > 0 && reader.ok(); --left) {
    const auto role = static_cast<FamilyRole>(reader.Fixed<uint8_t>());
    collection.index_families[role] = static_cast<FamilyId>(reader.Varint());
  }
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
  PutSized(record, settings.from_file.view().payload());
  PutVarint(record, created);
  EncodeFloors(floors, record);
  PutVarint(record, migration);
  PutFixed(record, static_cast<uint8_t>(mending));
  PutVarint(record, homes.size());
  for (const Home& home : homes) {
    PutSized(record, home.name);
    PutVarint(record, home.family);
    PutFixed(record, static_cast<uint8_t>(home.document_rule.has_value()));
    if (home.document_rule) EncodeRule(*home.document_rule, record);
  }
  PutVarint(record, index_families.size());
  for (const auto& [role, id] : index_families) {
    PutFixed(record, static_cast<uint8_t>(role));
    PutVarint(record, id);
  }
  for (const IndexSlot& slot : indexes.slots()) {
    PutVarint(record, slot.index->id());
    PutVarint(record, slot.index->family());
    PutFixed(record, static_cast<uint8_t>(slot.index->index_class()));
    PutFixed(record, static_cast<uint8_t>(slot.ready));
    PutSized(record, slot.index->name());
    PutSized(record, slot.index->definition().view().payload());
  }
  return record;
}

Status Collection::Validate(const DocumentView& document) const {
  if (settings.schema) THEMIS_TRY(ValidateContent(*settings.schema, document));
  if (!proposal || proposal->withdrawn || !proposal->settings.schema) return {};
  return ValidateContent(*proposal->settings.schema, document);
}

Status Collection::CheckFits(const CollectionSettings& other) const {
  if (other.drops_old_data() && (!indexes.slots().empty() || !homes.empty() ||
                                 other.history.enabled || !other.policy.rules.custom.empty())) {
    return Error(Code::kInvalidValue,
                 "'fifo' compaction drops old documents and nothing that belongs to them, so a "
                 "collection cannot have it together with an index, a view, history, or a policy "
                 "that keeps documents or fields apart");
  }
  for (const auto& [field, policy] : other.policy.fields) {
    for (const IndexSlot& slot : indexes.slots()) {
      if (!policy.forbids_indexes() || !slot.index->Reads(field)) continue;
      return Error(Code::kInvalidValue,
                   "the field {} cannot both be in the {} '{}' and be encrypted, memory-only or "
                   "limited by ttl_hours; give up one of the two",
                   Excerpt(field), IndexClassName(slot.index->index_class()), slot.index->name());
    }
  }
  return {};
}

const Home* Collection::FindHome(std::string_view policy) const {
  const auto found = std::ranges::find(homes, policy, &Home::name);
  return found == homes.end() ? nullptr : &*found;
}

FamilyId Collection::FamilyOfField(std::string_view field) const {
  const FieldPolicy* policy = settings.policy.FindField(field);
  const Home* home = policy != nullptr ? FindHome(policy->home) : nullptr;
  return home != nullptr ? home->family : family;
}

Result<IndexSlot> Collection::NewSlot(const Index& model) {
  const FamilyRole role = model.family_role();
  const FamilyId where = role == FamilyRole::kDocuments ? family : index_families.at(role);
  THEMIS_ASSIGN(
      IndexPtr index,
      RemakeIndex(model.index_class(), {next_index_id++, model.name(), where}, model.definition()));
  return IndexSlot{std::move(index)};
}

Result<std::vector<IndexPtr>> Collection::RenewIndexes(
    const std::function<bool(const Index&)>& chosen) {
  std::vector<IndexPtr> former;
  std::vector<IndexSlot> slots;
  for (const IndexSlot& slot : indexes.slots()) {
    const Index& index = *slot.index;
    if (!chosen(index)) {
      slots.push_back(slot);
      continue;
    }
    former.push_back(slot.index);
    if (indexes.Oldest(index.index_class(), index.name()) != &slot) continue;
    THEMIS_ASSIGN(slots.emplace_back(), NewSlot(index));
  }
  indexes = IndexSet(std::move(slots));
  return former;
}

void Collection::Adopt(const CollectionSettings& next, Version version) {
  if (next.policy.fields != settings.policy.fields) migration = version;
  if (next.history.enabled != settings.history.enabled) floors.history = version;
  if (settings.changefeed.values && !next.changefeed.values) floors.values = version;
  // Only changes that are written under 'fifo' show when those before them have been dropped.
  if (next.changefeed.enabled != settings.changefeed.enabled ||
      next.drops_old_data() != settings.drops_old_data()) {
    BreakFeed(version);
  }
  settings = next;
  proposal.reset();
}

void Collection::BreakFeed(Version version) {
  floors.changes = {version};
  floors.changes_raised = version;
}

std::vector<FamilyId> Collection::Families() const {
  std::vector<FamilyId> families = {family};
  for (const Home& home : homes) families.push_back(home.family);
  for (const auto& [role, id] : index_families) families.push_back(id);
  return families;
}

std::vector<FamilyId> Collection::DocumentFamilies() const {
  std::vector<FamilyId> families = {family};
  for (const Home& home : homes) {
    if (home.document_rule) families.push_back(home.family);
  }
  return families;
}

bool Collection::Owns(FamilyId id) const { return std::ranges::count(Families(), id) != 0; }

CollectionRules Collection::Rules() const {
  CollectionRules rules = settings.RulesFromRequests();
  for (const Home& home : homes) {
    if (home.document_rule) rules.custom[home.name] = *home.document_rule;
  }
  return rules;
}

bool Collection::MayDropOldData() const {
  return settings.drops_old_data() ||
         (proposal && !proposal->withdrawn && proposal->settings.drops_old_data());
}

}  // namespace themis
