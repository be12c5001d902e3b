#include "core/database/document_table.h"

#include <algorithm>

#include "core/database/attachment/attachment_records.h"
#include "core/entity/json.h"
#include "core/entity/key_schema.h"
#include "core/entity/value_builder.h"
#include "core/record/deleted_documents.h"
#include "core/record/document_homes.h"

namespace themis {
namespace {

// Reading rows holds up other writes, so it is kept to about a millisecond or two.
constexpr size_t kMaxRows = 500;
constexpr size_t kMaxRowBytes = size_t{1} << 20;

FieldPart PartFor(std::string_view name, const FieldPolicy& policy, int64_t written_ms,
                  const Collection& collection, const Keyring& keyring) {
  FieldPart part = {.name = std::string(name),
                    .written_ms = written_ms,
                    .expires_ms = policy.ttl_ms == 0 ? 0 : written_ms + policy.ttl_ms};
  if (const Home* home = collection.FindHome(policy.home)) part.family = home->family;
  if (policy.encrypted) part.key = keyring.newest_key();
  if (policy.memory_only) part.key = keyring.memory_key();
  return part;
}

std::string ExpiryPrefix(KeyKind kind, int64_t unix_ms) {
  std::string key = KeySchema::Begin(kind);
  KeySchema::AppendValue(key, Value::Int(unix_ms));
  return key;
}

std::string RecordKey(std::string_view id, bool deleted) {
  return deleted ? DeletedKey(id) : KeySchema::EntityKey(id);
}

bool SameBytes(ValueView a, ValueView b) {
  return a.type() == b.type() && a.payload() == b.payload();
}

}  // namespace

DocumentTable::DocumentTable(const Collection& collection, const Keyring& keyring,
                             Transaction& transaction, int64_t now_ms)
    : collection_(collection),
      transaction_(transaction),
      codec_{keyring, collection.family, now_ms,
             [&transaction](FamilyId family, std::string_view key, std::string& value) {
               return transaction.Get(family, key, value);
             }} {}

Result<std::optional<FoundDocument>> DocumentTable::Find(std::string_view id,
                                                         std::string& buffer) const {
  return FindAt(KeySchema::EntityKey(id), id, buffer);
}

Result<std::optional<FoundDocument>> DocumentTable::FindDeleted(std::string_view id,
                                                                std::string& buffer) const {
  return FindAt(DeletedKey(id), id, buffer);
}

Result<std::optional<FoundDocument>> DocumentTable::FindAt(std::string_view key,
                                                           std::string_view id,
                                                           std::string& buffer) const {
  THEMIS_ASSIGN(const std::optional<FamilyId> home, Locate(key, buffer));
  if (!home) return std::nullopt;
  THEMIS_ASSIGN(FoundDocument document, Open(id, buffer, *home));
  return document;
}

Result<std::optional<FamilyId>> DocumentTable::Locate(std::string_view key,
                                                      std::string& record) const {
  FamilyId asked = 0;
  const auto get = [&](FamilyId home) { return transaction_.Get(asked = home, key, record); };
  THEMIS_ASSIGN(const bool found, ProbeHomes(collection_.DocumentFamilies(), get));
  return found ? std::optional(asked) : std::nullopt;
}

Result<FoundDocument> DocumentTable::Open(std::string_view id, std::string_view record,
                                          FamilyId home) const {
  THEMIS_ASSIGN(const StoredDocument stored, DecodeRecord(id, record));
  if (stored.parts.empty()) return FoundDocument{stored, home, stored};
  const auto is_indexed = [&](std::string_view field) { return collection_.indexes.Reads(field); };
  auto fields = std::make_shared<BaseEntity>();
  THEMIS_ASSIGN(const StoredDocument assembled, codec_.Assemble(stored, is_indexed, *fields));
  return FoundDocument{assembled, home, stored, std::move(fields)};
}

Result<StoredDocument> DocumentTable::Complete(const FoundDocument& found, const FieldTest& wanted,
                                               BaseEntity& scratch) const {
  return codec_.Assemble(found.stored, wanted, scratch);
}

Result<std::vector<DocumentTable::Row>> DocumentTable::FirstRows(KeyRange range,
                                                                 bool& reached_end) const {
  std::vector<Row> rows;
  reached_end = true;
  for (const FamilyId home : collection_.DocumentFamilies()) {
    size_t count = 0;
    size_t size_bytes = 0;
    const auto take = [&](std::string_view key, std::string_view record) {
      rows.push_back({std::string(key), std::string(record), home});
      size_bytes += record.size();
      if (++count < kMaxRows && size_bytes < kMaxRowBytes) return true;
      // This home may have more, so no other may give any beyond here.
      range.end = std::string(key) + '\0';
      return reached_end = false;
    };
    THEMIS_TRY(transaction_.Scan(home, KeyRange(range), take));
  }
  std::erase_if(rows, [&](const Row& row) { return row.key >= range.end; });
  std::ranges::sort(rows, {}, &Row::key);
  return rows;
}

Result<DocumentTable::Placement> DocumentTable::Place(const StoredDocument& document, FamilyId home,
                                                      const FoundDocument* old,
                                                      ValueView unchanged) const {
  Placement placement = {home, document.deleted};
  const CollectionPolicy& policies = collection_.settings.policy;
  if (policies.fields.empty()) {
    placement.record = EncodeRecord(document);
    return placement;
  }
  const StoredDocument before = old != nullptr ? old->stored : StoredDocument();
  THEMIS_ASSIGN(const std::vector<FieldPart> old_parts, DecodeParts(before));
  ValueBuilder entity;
  entity.BeginObject();
  for (const Field field : document.fields.fields()) {
    const FieldPolicy* policy = policies.FindField(field.name);
    if (policy == nullptr) {
      entity.Key(field.name).Add(field.value);
      continue;
    }
    const bool is_same = SameBytes(field.value, unchanged.Find(field.name));
    const FieldPart* old_part = is_same ? FindPart(old_parts, field.name) : nullptr;
    int64_t written_ms = is_same ? UnixMsOf(before.version) : codec_.now_ms;
    if (old_part != nullptr) written_ms = old_part->written_ms;
    const FieldPart& part = placement.parts.emplace_back(
        PartFor(field.name, *policy, written_ms, collection_, codec_.keyring));
    if (policy->encrypted && part.key.empty()) {
      return Error(Code::kUnsatisfiablePolicy,
                   "the field {} must be encrypted, but the server has no key; put one in "
                   "encryption.key_file and reload the configuration",
                   Excerpt(field.name));
    }
    if (old_part != nullptr && old_part->family == part.family && old_part->key == part.key) {
      entity.Key(field.name).Add(before.fields.Find(field.name));
      continue;
    }
    THEMIS_ASSIGN(std::string bytes, codec_.Pack(document.id, part, field.value));
    if (part.family == kInRecord) {
      entity.Key(field.name).Binary(bytes);
    } else {
      entity.Key(field.name).Null();
      placement.part_values.emplace_back(part.family, std::move(bytes));
    }
  }
  placement.record =
      EncodeRecord(document.WithFields(entity.End().Finish(), EncodeParts(placement.parts)));
  return placement;
}

Status DocumentTable::Store(std::string_view id, Placement placement, const FoundDocument* old) {
  if (old != nullptr) THEMIS_TRY(RemoveLeftovers(*old, placement));
  if (old != nullptr && old->home != placement.home) {
    THEMIS_ASSIGN(const AttachmentList attachments, LoadAttachments(transaction_, old->home, id));
    SaveAttachments(transaction_, old->home, id, {});
    SaveAttachments(transaction_, placement.home, id, attachments);
  }
  transaction_.Put(placement.home, RecordKey(id, placement.deleted), std::move(placement.record));
  for (auto& [family, bytes] : placement.part_values) {
    transaction_.Put(family, PartKey(id), std::move(bytes));
  }
  if (std::string key = ExpiryKey(KeyKind::kFieldExpiry, id, placement.parts); !key.empty()) {
    transaction_.Put(placement.home, std::move(key), "");
  }
  return {};
}

Status DocumentTable::Remove(const FoundDocument& old) {
  THEMIS_TRY(DetachAll(transaction_, old.home, old.id));
  return RemoveLeftovers(old, {});
}

void DocumentTable::Hide(const FoundDocument& old) {
  StoredDocument hidden = old.stored;
  hidden.version = transaction_.version();
  hidden.deleted = true;
  transaction_.Delete(old.home, KeySchema::EntityKey(old.id));
  transaction_.Put(old.home, DeletedKey(old.id), EncodeRecord(hidden));
}

Status DocumentTable::RemoveLeftovers(const FoundDocument& old, const Placement& next) {
  if (old.home != next.home || old.deleted != next.deleted) {
    transaction_.Delete(old.home, RecordKey(old.id, old.deleted));
  }
  THEMIS_ASSIGN(const std::vector<FieldPart> parts, DecodeParts(old.stored));
  for (const FamilyId family : FamiliesLeft(parts, next.parts)) {
    transaction_.Delete(family, PartKey(old.id));
  }
  if (std::string key = ExpiryKey(KeyKind::kFieldExpiry, old.id, parts); !key.empty()) {
    transaction_.Delete(old.home, std::move(key));
  }
  return {};
}

Result<bool> Conforms(const StoredDocument& stored, const Collection& collection,
                      const Keyring& keyring, int64_t now_ms) {
  THEMIS_ASSIGN(const std::vector<FieldPart> parts, DecodeParts(stored));
  for (const Field field : stored.fields.fields()) {
    const FieldPolicy* policy = collection.settings.policy.FindField(field.name);
    const FieldPart* part = FindPart(parts, field.name);
    if (policy == nullptr && part == nullptr) continue;
    if (policy == nullptr || part == nullptr || part->IsGone(keyring, now_ms) ||
        *part != PartFor(field.name, *policy, part->written_ms, collection, keyring)) {
      return false;
    }
  }
  return true;
}

std::string ExpiryKey(KeyKind kind, std::string_view name, std::span<const FieldPart> parts) {
  int64_t first_ms = 0;
  for (const FieldPart& part : parts) {
    if (part.expires_ms != 0 && (first_ms == 0 || part.expires_ms < first_ms)) {
      first_ms = part.expires_ms;
    }
  }
  if (first_ms == 0) return "";
  std::string key = ExpiryPrefix(kind, first_ms);
  KeySchema::AppendId(key, name);
  return key;
}

KeyRange FieldsExpiredBy(KeyKind kind, int64_t now_ms) {
  return {KeySchema::Begin(kind), ExpiryPrefix(kind, now_ms + 1)};
}

}  // namespace themis
