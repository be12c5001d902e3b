#pragma once

#include <map>
#include <vector>

#include "core/store/instance.h"
#include "core/store/pending_writes.h"
#include "core/store/transaction.h"

namespace themis {

// Keeps its writes in memory, and lays them over what the instance holds.
class BufferedTransaction final : public Transaction {
 public:
  BufferedTransaction(const View& view, Version version) : view_(view), version_(version) {}

  Version version() const override { return version_; }
  Result<bool> Get(FamilyId family, std::string_view key, std::string& value) override;
  Status Scan(FamilyId family, const KeyRange& range, const Visitor& visit) override;
  void Put(FamilyId family, std::string key, std::string value) override;
  void Delete(FamilyId family, std::string key) override;
  void DeleteRange(FamilyId family, KeyRange range) override;
  void OnApplied(std::function<void()> callback) override;

  bool empty() const { return writes_.empty(); }
  std::vector<FamilyId> families() const;  // that it writes to
  bool WritesKeyWithPrefix(FamilyId family, std::string_view prefix) const;
  size_t size_bytes() const { return size_bytes_; }  // of a batch for it, roughly
  // Adds its mark, as the commit after `previous`, and its writes.
  Status AddTo(rocksdb::WriteBatch& batch, Version previous) const;
  // Gives the instance the batch from AddTo(), and brings its record cache up to date.
  Status Write(rocksdb::WriteBatch& batch) const;
  void RunCallbacks();

 private:
  Result<rocksdb::ColumnFamilyHandle*> HandleOf(FamilyId family) const;

  const View& view_;
  const Version version_;
  std::map<FamilyId, PendingWrites> writes_;
  size_t size_bytes_ = 0;
  std::vector<std::function<void()>> callbacks_;
};

}  // namespace themis
