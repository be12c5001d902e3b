#include "core/query/collection_reader.h"

#include "core/entity/key_schema.h"
#include "core/index/index_set.h"

namespace themis {

Result<std::optional<StoredDocument>> CollectionReader::Get(std::string_view id,
                                                            std::string& buffer,
                                                            ReadMode mode) const {
  THEMIS_ASSIGN(const bool found, snapshot->Get(family, KeySchema::EntityKey(id), buffer, mode));
  if (!found) return std::nullopt;
  THEMIS_ASSIGN(const StoredDocument document, DecodeRecord(id, buffer));
  if (IsExpired(document)) return std::nullopt;
  return document;
}

bool CollectionReader::IsExpired(const StoredDocument& document) const {
  return indexes->IsExpired(document, now_ms);
}

}  // namespace themis
