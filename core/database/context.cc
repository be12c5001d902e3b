#include "core/database/context.h"

#include <algorithm>
#include <vector>

namespace themis {

bool DatabaseContext::IsDamaged(FamilyId family) const {
  return std::ranges::count(store.DamagedFamilies(), family) != 0;
}

bool DatabaseContext::IsDamaged(const Collection& collection) const {
  const std::vector<FamilyId> homes = collection.DocumentFamilies();
  return std::ranges::find_first_of(homes, store.DamagedFamilies()) != homes.end();
}

Status DatabaseContext::Redefine(const Collection& collection,
                                 const std::function<void(Collection&)>& change) {
  return Redefine(collection, [&](Collection& changed, Transaction&) { change(changed); });
}

Status DatabaseContext::Redefine(const Collection& collection,
                                 const std::function<void(Collection&, Transaction&)>& change) {
  const auto redefine = [&](Transaction& transaction) -> Status {
    THEMIS_ASSIGN(const CollectionPtr current, catalog.Still(collection.name, collection.family));
    Collection changed = *current;
    change(changed, transaction);
    catalog.Save(transaction, std::move(changed));
    return {};
  };
  THEMIS_TRY(store.Commit({.frees_space = true}, redefine));
  return {};
}

std::shared_ptr<const ConfigFiles> DatabaseContext::files() const {
  const std::lock_guard lock(files_mutex_);
  return files_;
}

void DatabaseContext::SetFiles(const ConfigFiles& files) {
  const std::lock_guard lock(files_mutex_);
  files_ = std::make_shared<const ConfigFiles>(files);
}

}  // namespace themis
