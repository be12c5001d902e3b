#include "core/query/collection_reader.h"

#include <algorithm>
#include <utility>

#include "core/entity/key_schema.h"
#include "core/index/index_set.h"
#include "core/index/ttl_index.h"

namespace themis {

Result<std::optional<StoredDocument>> CollectionReader::Get(std::string_view id,
                                                            std::string& buffer, ReadMode mode,
                                                            const FieldTest& wanted) const {
  THEMIS_ASSIGN(const bool found, snapshot->Get(family, KeySchema::EntityKey(id), buffer, mode));
  if (!found) return std::nullopt;
  THEMIS_ASSIGN(const StoredDocument stored, DecodeRecord(id, buffer));
  if (stored.parts.empty()) {
    if (!stored.deleted && indexes->IsExpired(stored, now_ms)) return std::nullopt;
    return stored;
  }
  BaseEntity whole;
  THEMIS_ASSIGN(std::optional<StoredDocument> document,
                Select(id, buffer, {}, wanted, whole, mode));
  if (document) {
    buffer = whole.bytes();
    document->fields = ValueView::Entity(buffer);
  }
  return document;
}

Result<std::optional<StoredDocument>> CollectionReader::Select(
    std::string_view id, std::string_view record, const Filter& filter, const FieldTest& wanted,
    BaseEntity& scratch, ReadMode mode) const {
  Result<StoredDocument> decoded = DecodeRecord(id, record);
  if (!decoded) return decoded.error();
  StoredDocument& document = *decoded;
  const bool has_parts = !document.parts.empty();
  if (has_parts) {
    const auto decides = [&](std::string_view name) {
      return filter.Reads(name) ||
             std::ranges::any_of(indexes->ttl_indexes(),
                                 [&](const TtlIndex* index) { return index->Reads(name); });
    };
    THEMIS_ASSIGN(document, Open(id, record, decides, scratch, mode));
  }
  if (!filter.Matches(document) || (!document.deleted && indexes->IsExpired(document, now_ms))) {
    return std::nullopt;
  }
  if (has_parts) {
    THEMIS_ASSIGN(document, Open(id, record, wanted, scratch, mode));
  }
  return document;
}

Result<StoredDocument> CollectionReader::Open(std::string_view id, std::string_view record,
                                              const FieldTest& wanted, BaseEntity& scratch,
                                              ReadMode mode) const {
  THEMIS_ASSIGN(const StoredDocument stored, DecodeRecord(id, record));
  if (stored.parts.empty()) return stored;
  const auto read = [&](FamilyId home, std::string_view key, std::string& value) {
    return snapshot->Get(home, key, value, mode);
  };
  const PartCodec codec = {*keyring, family,    as_of ? present_ms : now_ms,
                           read,     salvaging, as_of.has_value()};
  return codec.Assemble(stored, wanted, scratch);
}

}  // namespace themis
