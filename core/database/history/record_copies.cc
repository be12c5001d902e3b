#include "core/database/history/record_copies.h"

#include <utility>

#include "core/entity/value_builder.h"
#include "core/record/past_keys.h"

namespace themis {
namespace {

// A codec that finds the parts of the copy with this key, and not those of its document.
PartCodec ForCopy(PartCodec codec, std::string_view key) {
  codec.read = [read = std::move(codec.read), key](FamilyId family, std::string_view,
                                                   std::string& value) {
    return read(family, key, value);
  };
  return codec;
}

BaseEntity WithoutMemoryOnly(ValueView fields, const CollectionPolicy& policies) {
  ValueBuilder kept;
  kept.BeginObject();
  for (const Field field : fields.fields()) {
    const FieldPolicy* policy = policies.FindField(field.name);
    if (policy == nullptr || !policy->memory_only) kept.Key(field.name).Add(field.value);
  }
  return BaseEntity(kept.End().Finish());
}

}  // namespace

Result<StoredDocument> OpenCopy(const CollectionReader& reader, std::string_view key,
                                std::string_view id, std::string_view record, BaseEntity& scratch) {
  THEMIS_ASSIGN(const StoredDocument stored, DecodeRecord(id, record));
  const auto read = [&](FamilyId family, std::string_view, std::string& value) {
    return reader.snapshot->Get(family, key, value);
  };
  return PartCodec{*reader.keyring, reader.family, reader.now_ms, read}.Assemble(stored, {},
                                                                                 scratch);
}

Status RecordCopies::Save(const std::string& key, const StoredDocument& stored, FamilyId home) {
  if (stored.parts.empty()) {
    Put(home, key, EncodeRecord(stored));
    return {};
  }
  const PartCodec& codec = table_.codec();
  THEMIS_ASSIGN(const std::vector<FieldPart> parts, DecodeParts(stored));
  std::vector<FieldPart> kept;
  ValueBuilder entity;
  entity.BeginObject();
  for (const Field field : stored.fields.fields()) {
    if (const FieldPart* part = FindPart(parts, field.name)) {
      if (part->IsGone(codec.keyring, codec.now_ms) || part->key == codec.keyring.memory_key())
        continue;
      if (part->family != kInRecord) {
        std::string bytes;
        THEMIS_ASSIGN(const bool found, codec.read(part->family, PartKey(stored.id), bytes));
        if (!found) continue;
        Put(part->family, key, std::move(bytes));
      }
      kept.push_back(*part);
    }
    entity.Key(field.name).Add(field.value);
  }
  PutRecord(key, home, EncodeRecord(stored.WithFields(entity.End().Finish(), EncodeParts(kept))),
            kept);
  return {};
}

Result<StoredDocument> RecordCopies::OpenForIndexes(std::string_view key, std::string_view id,
                                                    std::string_view record,
                                                    BaseEntity& scratch) const {
  THEMIS_ASSIGN(const StoredDocument stored, DecodeRecord(id, record));
  if (stored.parts.empty()) return stored;
  const auto is_indexed = [&](std::string_view field) { return collection_.indexes.Reads(field); };
  return ForCopy(table_.codec(), key).Assemble(stored, is_indexed, scratch);
}

Result<bool> RecordCopies::Conform(const std::string& key, FamilyId home) {
  std::string record;
  THEMIS_ASSIGN(const bool found, transaction_.Get(home, key, record));
  if (!found) return false;
  THEMIS_ASSIGN(const PastName name, PastName::Of(key));
  THEMIS_ASSIGN(const StoredDocument stored, DecodeRecord(name.subject, record));
  const PartCodec codec = ForCopy(table_.codec(), key);
  THEMIS_ASSIGN(const bool conforms, Conforms(stored, collection_, codec.keyring, codec.now_ms));
  if (conforms) return false;

  BaseEntity scratch;
  THEMIS_ASSIGN(const StoredDocument whole, codec.Assemble(stored, {}, scratch));
  const BaseEntity fields = WithoutMemoryOnly(whole.fields, collection_.settings.policy);
  const FoundDocument old = {stored, home, stored};
  THEMIS_ASSIGN(DocumentTable::Placement placement,
                table_.Place(whole.WithFields(fields), home, &old, fields));
  THEMIS_TRY(RemoveParts(key, stored, home, placement.parts));
  for (auto& [family, bytes] : placement.part_values) Put(family, key, std::move(bytes));
  PutRecord(key, home, std::move(placement.record), placement.parts);
  return true;
}

Status RecordCopies::Remove(const std::string& key, const StoredDocument& stored, FamilyId home) {
  transaction_.Delete(home, key);
  return RemoveParts(key, stored, home, {});
}

void RecordCopies::Put(FamilyId family, std::string key, std::string bytes) {
  size_bytes_ += key.size() + bytes.size();
  transaction_.Put(family, std::move(key), std::move(bytes));
}

void RecordCopies::PutRecord(const std::string& key, FamilyId home, std::string record,
                             std::span<const FieldPart> parts) {
  Put(home, key, std::move(record));
  if (std::string expiry = ExpiryKey(KeyKind::kCopyExpiry, key, parts); !expiry.empty()) {
    Put(home, std::move(expiry), "");
  }
}

Status RecordCopies::RemoveParts(const std::string& key, const StoredDocument& old, FamilyId home,
                                 std::span<const FieldPart> next) {
  THEMIS_ASSIGN(const std::vector<FieldPart> parts, DecodeParts(old));
  for (const FamilyId family : FamiliesLeft(parts, next)) transaction_.Delete(family, key);
  if (std::string expiry = ExpiryKey(KeyKind::kCopyExpiry, key, parts); !expiry.empty()) {
    transaction_.Delete(home, std::move(expiry));
  }
  return {};
}

}  // namespace themis
