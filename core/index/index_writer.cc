#include "core/index/index_writer.h"

#include <utility>

#include "core/entity/json.h"
#include "core/index/value_index.h"

namespace themis {
namespace {

Status AddToTally(Transaction& transaction, FamilyId family, std::string key, int change) {
  std::string record;
  THEMIS_ASSIGN(const bool found, transaction.Get(family, key, record));
  uint64_t count = 0;
  if (found) {
    THEMIS_ASSIGN(count, DecodeTally(record));
  }
  count += change;
  if (count == 0) {
    transaction.Delete(family, std::move(key));
  } else {
    transaction.Put(family, std::move(key), EncodeTally(count));
  }
  return {};
}

Status Add(Transaction& transaction, FamilyId family, std::string_view id, IndexEntry entry,
           IndexState& state) {
  if (entry.role == EntryRole::kTally) {
    return AddToTally(transaction, family, std::move(entry.key), 1);
  }
  if (entry.role == EntryRole::kPrimary) ++state.entries;
  transaction.Put(family, std::move(entry.key),
                  std::string(entry.role == EntryRole::kClaim ? id : ""));
  return {};
}

Status Remove(Transaction& transaction, FamilyId family, IndexEntry entry, IndexState& state) {
  if (entry.role == EntryRole::kTally) {
    return AddToTally(transaction, family, std::move(entry.key), -1);
  }
  if (entry.role == EntryRole::kPrimary) --state.entries;
  transaction.Delete(family, std::move(entry.key));
  return {};
}

}  // namespace

Status ReplaceEntries(Transaction& transaction, FamilyId family, std::string_view id,
                      IndexEntries before, IndexEntries after, IndexState& state) {
  state.array_fields |= after.array_fields;
  auto old_entry = before.entries.begin();
  for (IndexEntry& entry : after.entries) {
    for (; old_entry != before.entries.end() && old_entry->key < entry.key; ++old_entry) {
      THEMIS_TRY(Remove(transaction, family, std::move(*old_entry), state));
    }
    if (old_entry != before.entries.end() && old_entry->key == entry.key) {
      ++old_entry;
    } else {
      THEMIS_TRY(Add(transaction, family, id, std::move(entry), state));
    }
  }
  for (; old_entry != before.entries.end(); ++old_entry) {
    THEMIS_TRY(Remove(transaction, family, std::move(*old_entry), state));
  }
  return {};
}

Result<std::vector<Conflict>> FindConflicts(Transaction& transaction, FamilyId family,
                                            std::string_view id, const IndexEntries& entries) {
  std::vector<Conflict> conflicts;
  std::string holder;
  for (const IndexEntry& entry : entries.entries) {
    if (entry.role != EntryRole::kClaim) continue;
    THEMIS_ASSIGN(const bool held, transaction.Get(family, entry.key, holder));
    if (held && holder != id) conflicts.push_back({entry.key, holder});
  }
  return conflicts;
}

Error ConflictError(const Index& index, std::string_view id, const Conflict& conflict) {
  return Error(Code::kUniqueViolation,
               "the documents {} and {} cannot both have {} in the unique index '{}'; change one "
               "of them",
               Excerpt(conflict.holder), Excerpt(id), DescribeClaim(conflict.key), index.name())
      .With("index", index.name())
      .With("id", std::string(id))
      .With("conflicting_id", conflict.holder);
}

}  // namespace themis
