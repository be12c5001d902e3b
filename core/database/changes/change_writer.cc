#include "core/database/changes/change_writer.h"

#include <utility>

#include "core/record/past_keys.h"

namespace themis {

Status ChangeWriter::Add(std::string_view id, ChangeKind kind, const FoundDocument* old) {
  if (!settings().enabled) return {};
  if (record_.empty()) THEMIS_TRY(Begin());
  const uint32_t ordinal = shared_count_ != nullptr ? (*shared_count_)++ : own_count_++;
  ChangeRecord::Append(record_, {ordinal, kind, id}, std::exchange(ordinal_, ordinal));
  if (!settings().values || old == nullptr) return {};
  return copies_.Save(ChangeValueKey(id, transaction_.version(), ordinal, Side::kOld), old->stored,
                      old->home);
}

Status ChangeWriter::AddNewValue(std::string_view id, std::string_view record, FamilyId home) {
  THEMIS_ASSIGN(const StoredDocument stored, DecodeRecord(id, record));
  return copies_.Save(ChangeValueKey(id, transaction_.version(), ordinal_, Side::kNew), stored,
                      home);
}

void ChangeWriter::Finish() {
  if (record_.empty()) return;
  transaction_.Put(collection_.family, ChangesKey(transaction_.version()), std::move(record_));
  signal_.RaiseWhenApplied(transaction_, collection_.name);
}

Status ChangeWriter::Begin() {
  ChangeRecord head = {.has_values = settings().values};
  if (collection_.settings.drops_old_data()) {
    const auto take_newest = [&](std::string_view key, std::string_view) {
      head.previous = VersionOfChanges(key);
      return false;
    };
    THEMIS_TRY(transaction_.Scan(collection_.family, ChangesFrom(0), take_newest));
  }
  record_ = head.EncodeHead();
  return {};
}

}  // namespace themis
