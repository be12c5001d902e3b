#pragma once

#include <functional>
#include <map>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "core/base/result.h"
#include "core/database/context.h"

namespace themis {

// What a commit needs of one collection, beside that it exists.
struct Provision {
  // For a new collection. Without them it gets those of its file, or the defaults.
  std::optional<CollectionSettings> settings;
  // The collection must exist, and `settings`, which have been checked, take the place of its own.
  bool replaces_settings = false;
  std::map<std::string, PolicyRule> document_homes;
  FamilyRole index_role = FamilyRole::kDocuments;  // of an index that is to be added
};

using Provisions = std::map<std::string, Provision>;

// Gives collections their families, and the blob layer their rules. Thread-safe; every method may
// wait for a disk.
//
// Rules and families are there before the definition that needs them is committed, and go after it.
// So a crash in between leaves only spare ones, which Recover() removes.
class Provisioner {
 public:
  using Body = std::function<Status(Transaction&, const Collections& fresh)>;

  explicit Provisioner(DatabaseContext& context) : context_(context) {}

  // At the start. What fails is logged and left for next time.
  void Recover();

  // Commits `body` with a fresh definition of each collection that lacked something. Only those
  // that the body saves in the catalog take effect, so a refused write creates nothing. Fails with
  // kUnsatisfiablePolicy if there are too few targets for a new rule.
  Result<Version> Commit(const Provisions& provisions, const CommitOptions& options,
                         const Body& body);

  Result<Version> Drop(const std::string& name);
  // Drops the families of a collection's policies that are empty, unless a field still needs them.
  Status DropUnusedHomes(const std::string& name);
  // Swaps a family of indexes for an empty one, in which they are then still to be built.
  Status RenewIndexFamily(const std::string& name, FamilyId family);

 private:
  struct Addition;

  Status CheckRoomFor(const Provisions& provisions) const;
  Status Prepare(const Provision& provision, Addition& addition);
  Status MakeRoomForHomes(const std::string& name, const Provision& provision);
  Result<CollectionPtr> Compose(const Addition& addition, Version version) const;
  void CleanUp(const Addition& addition);
  Status DropUnusedHomesLocked(const std::string& name);
  // Commits a body that names the families which it has made spare, then drops them.
  Result<Version> Retire(const std::string& name,
                         const std::function<Result<std::vector<FamilyId>>(Transaction&)>& body);
  Status FinishDrop(FamilyId family);
  Status SetRules(const std::string& name, const Collection* collection);
  Status RecoverFamily(const FamilyInfo& family, const Snapshot& snapshot);

  DatabaseContext& context_;
  std::mutex mutex_;
};

}  // namespace themis
