#include "server/definitions.h"

#include "core/entity/json.h"
#include "core/entity/key_schema.h"
#include "core/entity/value_builder.h"

namespace themis {

std::string DefinitionPrefix() {
  std::string prefix = KeySchema::Begin(KeyKind::kDefinition);
  KeySchema::AppendId(prefix, "");
  return prefix;
}

Result<Collections> ReadDefinitions(const Snapshot& snapshot) {
  const std::string prefix = DefinitionPrefix();
  Collections collections;
  const auto keys = snapshot.NewIterator(kSystemFamily, KeyRange::WithPrefix(prefix));
  for (keys->SeekToFirst(); keys->Valid(); keys->Next()) {
    const std::string_view name = keys->key().substr(prefix.size());
    THEMIS_ASSIGN(Collection collection, Collection::Decode(name, keys->value()));
    collections.emplace(name, std::make_shared<const Collection>(std::move(collection)));
  }
  THEMIS_TRY(keys->status());
  return collections;
}

Result<std::string> DefinitionsJson(const Snapshot& snapshot) {
  THEMIS_ASSIGN(const Collections collections, ReadDefinitions(snapshot));
  ValueBuilder out;
  out.BeginObject().Key("format").Int(1).Key("collections").BeginObject();
  for (const auto& [name, collection] : collections) {
    out.Key(name).BeginObject().Key("settings").Add(collection->settings.ToValue());
    for (const IndexClass kind : {IndexClass::kIndex, IndexClass::kView}) {
      out.Key(IndexClassPlural(kind)).BeginObject();
      for (const std::string& index : collection->indexes.Names(kind)) {
        out.Key(index).Add(collection->indexes.Newest(kind, index)->index->definition());
      }
      out.End();
    }
    out.End();
  }
  return ToJson(out.End().End().Finish());
}

}  // namespace themis
