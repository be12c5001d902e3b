#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "core/database/changes/change_record.h"
#include "core/database/changes/change_signal.h"
#include "core/database/history/record_copies.h"

namespace themis {

// Gathers one transaction's changes to one collection into their record. It does nothing if the
// collection's feed is off. The arguments outlive it.
class ChangeWriter {
 public:
  // `shared_count` is the number of changes that the transaction has so far, or null if no other
  // collection has any.
  ChangeWriter(ChangeSignal& signal, const Collection& collection, Transaction& transaction,
               RecordCopies& copies, uint32_t* shared_count)
      : signal_(signal),
        collection_(collection),
        transaction_(transaction),
        copies_(copies),
        shared_count_(shared_count) {}

  bool keeps_values() const { return settings().enabled && settings().values; }

  // Call it before the document's record changes. `old` is null if it has no old value.
  Status Add(std::string_view id, ChangeKind kind, const FoundDocument* old);
  // For the latest change, once this record has been stored.
  Status AddNewValue(std::string_view id, std::string_view record, FamilyId home);
  void Finish();

 private:
  const FeedSettings& settings() const { return collection_.settings.changefeed; }
  Status Begin();

  ChangeSignal& signal_;
  const Collection& collection_;
  Transaction& transaction_;
  RecordCopies& copies_;
  uint32_t* const shared_count_;
  uint32_t own_count_ = 0;
  uint32_t ordinal_ = 0;  // of the latest change
  std::string record_;
};

}  // namespace themis
