#include "core/query/document_scan.h"

#include <utility>

#include "core/entity/key_schema.h"

namespace themis {

DocumentScan::DocumentScan(const CollectionReader& reader, Filter filter, std::stop_token stop)
    : DocumentScan(reader,
                   reader.snapshot->NewIterator(reader.family, AllDocuments(), ReadMode::kBulk),
                   std::move(filter), std::move(stop)) {}

DocumentScan::DocumentScan(CollectionReader reader, std::unique_ptr<Iterator> records,
                           Filter filter, std::stop_token stop)
    : reader_(std::move(reader)),
      records_(std::move(records)),
      filter_(std::move(filter)),
      stop_(std::move(stop)) {}

Result<const StoredDocument*> DocumentScan::Next() {
  while (!stop_.stop_requested()) {
    if (!std::exchange(started_, true)) {
      records_->SeekToFirst();
    } else if (records_->Valid()) {
      records_->Next();
    }
    if (!records_->Valid()) {
      THEMIS_TRY(records_->status());
      return nullptr;
    }
    THEMIS_ASSIGN(current_, reader_.Select(KeySchema::IdOfEntityKey(records_->key()),
                                           records_->value(), filter_, wanted_, scratch_));
    if (current_) return &*current_;
  }
  return Error(Code::kCancelled, "the scan was stopped");
}

}  // namespace themis
