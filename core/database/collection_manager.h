#pragma once

#include <cstdint>
#include <functional>
#include <mutex>
#include <set>
#include <stop_token>
#include <string>
#include <string_view>

#include "core/base/result.h"
#include "core/database/context.h"

namespace themis {

// Creates, changes and drops collections. Thread-safe; every method may wait for a disk.
//
// A family is created before its collection's definition is committed and dropped after that is
// removed, so a crash in between leaves only a spare family, which Recover() drops.
class CollectionManager {
 public:
  using CreatingBody = std::function<Status(Transaction&, const Collections& fresh)>;

  struct Change {
    bool created = false;
    Version version = 0;
  };

  explicit CollectionManager(DatabaseContext& context) : context_(context) {}

  // At the start: finishes what a crash cut short. What fails is logged and left for next time.
  void Recover();

  // Each refuses a schema that stored documents break, with kSchemaViolation and examples. Put()
  // creates the collection if need be, and Merge() fails with kNotFound.
  Result<Change> Put(const std::string& name, ValueView settings, const std::stop_token& stop = {});
  Result<Change> Merge(const std::string& name, ValueView changes,
                       const std::stop_token& stop = {});
  Result<Version> Drop(const std::string& name);

  // Commits `body` with a fresh collection for each name that has none. Only those that the body
  // saves in the catalog come to exist, so a refused write creates nothing.
  Result<Version> CommitCreating(const std::set<std::string>& names, const CommitOptions& options,
                                 const CreatingBody& body, const CollectionSettings& settings = {});

 private:
  Result<Collections> MakeFresh(const std::set<std::string>& names,
                                const CollectionSettings& settings);
  void DropUnsaved(const Collections& fresh);
  Status FinishDrop(FamilyId family);
  Status RecoverFamily(const FamilyInfo& family, const Moment& moment);

  DatabaseContext& context_;
  std::mutex settings_mutex_;   // one change of settings at a time; taken first
  std::mutex existence_mutex_;  // while a collection is created or dropped
};

}  // namespace themis
