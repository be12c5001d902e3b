#include "core/index/index_writer.h"

#include <utility>

#include "core/entity/json.h"
#include "core/index/value_index.h"

namespace themis {
namespace {

// Writes the changes to one document's entries in one index.
class EntryWriter {
 public:
  EntryWriter(Transaction& transaction, FamilyId family, std::string_view id, IndexState& state)
      : transaction_(transaction), family_(family), id_(id), state_(state) {}

  Status Add(IndexEntry entry) {
    if (entry.role == EntryRole::kPrimary) ++state_.entries;
    return Write(std::move(entry), 0);
  }

  Status Replace(const IndexEntry& before, IndexEntry after) {
    if (before.value == after.value && before.amount == after.amount) return {};
    return Write(std::move(after), before.amount);
  }

  Status Remove(IndexEntry entry) {
    changed_ = true;
    if (entry.role == EntryRole::kTally) return Retally(std::move(entry.key), entry.amount, 0);
    if (entry.role == EntryRole::kPrimary) --state_.entries;
    transaction_.Delete(family_, std::move(entry.key));
    return {};
  }

  bool changed() const { return changed_; }

 private:
  Status Write(IndexEntry entry, uint64_t amount_before) {
    changed_ = true;
    if (entry.role == EntryRole::kTally) {
      return Retally(std::move(entry.key), amount_before, entry.amount);
    }
    transaction_.Put(family_, std::move(entry.key),
                     entry.role == EntryRole::kClaim ? std::string(id_) : std::move(entry.value));
    return {};
  }

  Status Retally(std::string key, uint64_t before, uint64_t after) {
    std::string record;
    THEMIS_ASSIGN(const bool found, transaction_.Get(family_, key, record));
    uint64_t sum = 0;
    if (found) {
      THEMIS_ASSIGN(sum, DecodeTally(record));
    }
    sum = sum - before + after;
    if (sum == 0) {
      transaction_.Delete(family_, std::move(key));
    } else {
      transaction_.Put(family_, std::move(key), EncodeTally(sum));
    }
    return {};
  }

  Transaction& transaction_;
  const FamilyId family_;
  const std::string_view id_;
  IndexState& state_;
  bool changed_ = false;
};

}  // namespace

Status ReplaceEntries(Transaction& transaction, const Index& index, std::string_view id,
                      IndexEntries before, IndexEntries after, IndexState& state) {
  state.array_fields |= after.array_fields;
  EntryWriter writer(transaction, index.family(), id, state);
  auto old_entry = before.entries.begin();
  for (IndexEntry& entry : after.entries) {
    for (; old_entry != before.entries.end() && old_entry->key < entry.key; ++old_entry) {
      THEMIS_TRY(writer.Remove(std::move(*old_entry)));
    }
    if (old_entry != before.entries.end() && old_entry->key == entry.key) {
      THEMIS_TRY(writer.Replace(*old_entry, std::move(entry)));
      ++old_entry;
    } else {
      THEMIS_TRY(writer.Add(std::move(entry)));
    }
  }
  for (; old_entry != before.entries.end(); ++old_entry) {
    THEMIS_TRY(writer.Remove(std::move(*old_entry)));
  }
  if (writer.changed()) index.NoteChange(transaction, id);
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
