// The catalog's records as keys in etcd: one for each change, under its sequence number, and now
// and then a checkpoint. docs/storage-format.md describes them.
#pragma once

#include <functional>
#include <string>

#include "core/blob/catalog/catalog_record.h"
#include "core/cluster/etcd_client.h"

namespace themis {

// Thread-safe. Every write is conditional on `fence`, and is safe to repeat.
class EtcdJournal {
 public:
  using Fence = EtcdTransaction::Condition;

  EtcdJournal(EtcdClient& etcd, const std::string& cluster_prefix)
      : etcd_(etcd), prefix_(cluster_prefix + "catalog/") {}

  // The state after all the changes that follow `known`, which is given back if there are none.
  // A store of zero means that etcd has no catalog.
  Result<CatalogStatePtr> ReadAfter(CatalogStatePtr known);

  // `record` is the encoded change that leads to `position`. kVersionMismatch if the fence has
  // gone.
  Status Append(const Fence& fence, Position position, const std::string& record);
  // Also removes the changes up to `obsolete_sequence`, which must leave the last one: a reader
  // that is far behind learns of that only from the gap before it. Gives etcd's revision.
  Result<int64_t> WriteCheckpoint(const Fence& fence, const CatalogState& state,
                                  uint64_t obsolete_sequence);

 private:
  std::string ChangeKey(uint64_t sequence) const;
  std::string CheckpointKey(uint64_t sequence) const;
  std::string PartsKey(std::string_view kind, Position position) const;
  Result<std::string> Stage(const Fence& fence, const std::string& parts_key,
                            const std::string& record);
  Result<CatalogRecord> Resolve(const std::string& value);
  Status ApplyChanges(CatalogStatePtr& state);

  EtcdClient& etcd_;
  const std::string prefix_;
};

}  // namespace themis
