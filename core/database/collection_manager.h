#pragma once

#include <functional>
#include <mutex>
#include <set>
#include <stop_token>
#include <string>

#include "core/base/result.h"
#include "core/database/collection_keeper.h"
#include "core/database/context.h"
#include "core/database/provisioner.h"

namespace themis {

// Creates, changes and drops collections, as requests and configuration files say. Thread-safe;
// every method may wait for a disk.
class CollectionManager {
 public:
  struct Change {
    bool created = false;
    Version version = 0;
  };

  CollectionManager(DatabaseContext& context, Provisioner& provisioner, CollectionKeeper& keeper)
      : context_(context), provisioner_(provisioner), keeper_(keeper) {}

  // Each refuses a schema that stored documents break, with kSchemaViolation and examples. Put()
  // creates the collection if need be, and Merge() fails with kNotFound. Each waits a while for
  // stored documents to follow new field policies.
  Result<Change> Put(const std::string& name, ValueView settings, const std::stop_token& stop = {});
  Result<Change> Merge(const std::string& name, ValueView changes,
                       const std::stop_token& stop = {});
  Result<Version> Drop(const std::string& name) { return provisioner_.Drop(name); }
  // The names of those that have lost documents.
  std::set<std::string> Damaged() const;

  // Finds what would be wrong with these files, and changes nothing.
  Status CheckFiles(const ConfigFiles& files);
  // Takes their keys, creates the collections that they define and changes those that exist. What
  // the store cannot do now is logged, and left to RetryFiles().
  Status ApplyFiles(const ConfigFiles& files);
  void RetryFiles();

 private:
  using Derive = std::function<Result<CollectionSettings>(const CollectionSettings&)>;

  Result<Change> ChangeByRequest(const std::string& name, const Derive& derive, bool may_create,
                                 const std::stop_token& stop);
  // The caller holds the mutex.
  Result<Change> Apply(const std::string& name, const Derive& derive, bool may_create,
                       const std::stop_token& stop);
  Status FollowFiles(bool is_retry);

  DatabaseContext& context_;
  Provisioner& provisioner_;
  CollectionKeeper& keeper_;
  std::mutex mutex_;  // one change of settings at a time
  bool files_pending_ = false;
};

}  // namespace themis
