#include "core/index/collection_state.h"

#include <utility>

#include "core/base/coding.h"
#include "core/entity/key_schema.h"
#include "core/record/record_format.h"

namespace themis {
namespace {

std::string StateKey(FamilyId family) { return KeySchema::Begin(KeyKind::kCounter, family); }

template <typename Source>
Result<CollectionState> LoadFrom(Source& source, FamilyId family) {
  std::string record;
  THEMIS_ASSIGN(const bool found, source.Get(kSystemFamily, StateKey(family), record));
  CollectionState state;
  if (!found) return state;

  THEMIS_ASSIGN(const std::string_view body, RecordBody(record, "a collection's counts"));
  ByteReader reader(body);
  state.documents = reader.Varint();
  state.may_have_deleted = reader.Varint() != 0;
  while (!reader.done()) {
    IndexState& index = state.indexes[static_cast<uint32_t>(reader.Varint())];
    index.entries = reader.Varint();
    index.array_fields = static_cast<uint32_t>(reader.Varint());
    index.built_through = reader.Sized();
  }
  if (!reader.ok()) return Error(Code::kCorruption, "a collection's counts are cut short");
  return state;
}

}  // namespace

Result<CollectionState> CollectionState::Load(const Snapshot& snapshot, FamilyId family) {
  return LoadFrom(snapshot, family);
}

Result<CollectionState> CollectionState::Load(Transaction& transaction, FamilyId family) {
  return LoadFrom(transaction, family);
}

void CollectionState::Save(Transaction& transaction, FamilyId family) const {
  std::string record(1, kRecordFormat);
  PutVarint(record, documents);
  PutVarint(record, may_have_deleted ? 1 : 0);
  for (const auto& [id, index] : indexes) {
    PutVarint(record, id);
    PutVarint(record, index.entries);
    PutVarint(record, index.array_fields);
    PutSized(record, index.built_through);
  }
  transaction.Put(kSystemFamily, StateKey(family), std::move(record));
}

void CollectionState::Erase(Transaction& transaction, FamilyId family) {
  transaction.Delete(kSystemFamily, StateKey(family));
}

IndexState CollectionState::OfIndex(uint32_t id) const {
  const auto found = indexes.find(id);
  return found == indexes.end() ? IndexState() : found->second;
}

}  // namespace themis
