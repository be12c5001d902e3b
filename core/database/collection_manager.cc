#include "core/database/collection_manager.h"

#include <algorithm>
#include <set>
#include <utility>

#include "core/base/log.h"
#include "core/database/settings_change.h"
#include "core/entity/json.h"

namespace themis {
namespace {

// The collections whose files are new, changed or gone.
std::set<std::string> OutOfStep(const ConfigFiles& files, const Collections& collections) {
  std::set<std::string> names;
  for (const auto& [name, file] : files.collections) {
    if (!collections.contains(name)) names.insert(name);
  }
  for (const auto& [name, collection] : collections) {
    if (collection->settings.from_file != Value(files.Of(name))) names.insert(name);
  }
  return names;
}

Error InFile(const Error& error, std::string_view name) {
  return error.Within(fmt::format("the file of the collection '{}'", name));
}

Status CheckHasKey(const CollectionSettings& before, const CollectionSettings& after,
                   const Keyring& keyring) {
  for (const auto& [name, policy] : after.policy.fields) {
    const FieldPolicy* old = before.policy.FindField(name);
    if (!policy.encrypted || (old != nullptr && old->encrypted)) continue;
    if (!keyring.newest_key().empty()) continue;
    return Error(Code::kUnsatisfiablePolicy,
                 "the field {} cannot be encrypted, as the server has no key; put one in "
                 "encryption.key_file and reload the configuration",
                 Excerpt(name));
  }
  return {};
}

void WarnOfMissingKeys(const Collections& collections, const std::string& key_file) {
  for (const auto& [name, collection] : collections) {
    if (!collection->settings.policy.EncryptsAny()) continue;
    LogWarning("the collection '{}' has encrypted fields, which cannot be read or written: {}",
               name,
               key_file.empty() ? "encryption.key_file is not set" : "no key is in " + key_file);
  }
}

}  // namespace

Result<CollectionManager::Change> CollectionManager::Put(const std::string& name,
                                                         ValueView settings,
                                                         const std::stop_token& stop) {
  THEMIS_TRY(CheckName("collection", name));
  const auto derive = [&](const CollectionSettings& old) { return old.AfterPut(settings); };
  return ChangeByRequest(name, derive, /*may_create=*/true, stop);
}

Result<CollectionManager::Change> CollectionManager::Merge(const std::string& name,
                                                           ValueView changes,
                                                           const std::stop_token& stop) {
  const auto derive = [&](const CollectionSettings& old) { return old.AfterPatch(changes); };
  return ChangeByRequest(name, derive, /*may_create=*/false, stop);
}

Result<CollectionManager::Change> CollectionManager::ChangeByRequest(const std::string& name,
                                                                     const Derive& derive,
                                                                     bool may_create,
                                                                     const std::stop_token& stop) {
  const auto checked = [&](const CollectionSettings& old) -> Result<CollectionSettings> {
    THEMIS_ASSIGN(CollectionSettings next, derive(old));
    THEMIS_TRY(CheckHasKey(old, next, context_.keyring));
    return next;
  };
  std::unique_lock lock(mutex_);
  THEMIS_ASSIGN(const Change change, Apply(name, checked, may_create, stop));
  lock.unlock();
  // The change is made. If documents have yet to follow, the collection's description says so.
  Ignore(keeper_.CatchUp(name));
  return change;
}

Result<CollectionManager::Change> CollectionManager::Apply(const std::string& name,
                                                           const Derive& derive, bool may_create,
                                                           const std::stop_token& stop) {
  Change change;
  if (may_create && !context_.catalog.Newest(name)) {
    THEMIS_ASSIGN(const CollectionSettings from_file,
                  CollectionSettings().AfterFileChange(context_.FileOf(name)));
    THEMIS_ASSIGN(CollectionSettings settings, derive(from_file));
    const auto create = [&](Transaction& transaction, const Collections& fresh) -> Status {
      change.created = !fresh.empty();
      if (change.created) context_.catalog.Save(transaction, *fresh.at(name));
      return {};
    };
    THEMIS_ASSIGN(change.version, provisioner_.Commit({{name, {std::move(settings)}}}, {}, create));
    if (change.created) return change;
  }
  const CollectionPtr collection = context_.catalog.Newest(name);
  if (!collection) return NoSuchCollection(name);
  THEMIS_ASSIGN(const CollectionSettings settings, derive(collection->settings));
  THEMIS_ASSIGN(change.version, ChangeSettings(context_, provisioner_, name, settings, stop));
  return change;
}

std::set<std::string> CollectionManager::Damaged() const {
  const std::vector<FamilyId> damaged = context_.store.DamagedFamilies();
  std::set<std::string> names;
  if (damaged.empty()) return names;
  const std::shared_ptr<const Collections> collections = context_.catalog.AllNewest();
  for (const auto& [name, collection] : *collections) {
    const std::vector<FamilyId> homes = collection->DocumentFamilies();
    if (std::ranges::find_first_of(homes, damaged) != homes.end()) names.insert(name);
  }
  return names;
}

Status CollectionManager::CheckFiles(const ConfigFiles& files) {
  THEMIS_ASSIGN(const std::vector<Key> keys, ReadKeyFile(files.key_file));
  const Moment moment = context_.catalog.Now();
  for (const auto& [name, collection] : *moment.collections) {
    if (!keys.empty() || context_.keyring.newest_key().empty()) break;
    if (!collection->settings.policy.EncryptsAny()) continue;
    return Error(Code::kInvalidRequest,
                 "encryption.key_file is missing or has no key, and '{}' has encrypted fields; put "
                 "the keys back",
                 name);
  }
  if (context_.is_replica()) return {};
  const auto check = [&](const std::string& name) -> Status {
    THEMIS_TRY(CheckName("collection", name));
    const Collection none;
    const Collection& collection = *moment.Find(name).value_or(&none);
    THEMIS_ASSIGN(const CollectionSettings next,
                  collection.settings.AfterFileChange(files.Of(name)));
    THEMIS_TRY(collection.CheckFits(next));
    return &collection == &none ? Status() : CheckStoredDocuments(moment, collection, next, {});
  };
  for (const std::string& name : OutOfStep(files, *moment.collections)) {
    const Status status = check(name);
    if (!status && IsRefusal(status.error())) return InFile(status.error(), name);
  }
  return {};
}

Status CollectionManager::ApplyFiles(const ConfigFiles& files) {
  const std::lock_guard lock(mutex_);
  THEMIS_ASSIGN(std::vector<Key> keys, ReadKeyFile(files.key_file));
  const bool has_keys = !keys.empty();
  if (const std::string last = context_.keyring.newest_key();
      !last.empty() && std::ranges::count(keys, last, &Key::name) == 0) {
    LogWarning("the key {} has left encryption.key_file, so what it encrypted cannot be read",
               last);
  }
  context_.keyring.SetKeys(std::move(keys));
  context_.SetFiles(files);
  if (context_.is_replica()) return {};
  THEMIS_TRY(FollowFiles(/*is_retry=*/false));
  if (!has_keys) WarnOfMissingKeys(*context_.catalog.AllNewest(), files.key_file);
  keeper_.Resume();
  return {};
}

void CollectionManager::RetryFiles() {
  const std::unique_lock lock(mutex_, std::try_to_lock);
  if (!lock || !files_pending_) return;
  if (const Status status = FollowFiles(/*is_retry=*/true); !status) {
    LogError("{}", status.error().message());
  }
}

Status CollectionManager::FollowFiles(bool is_retry) {
  const std::shared_ptr<const ConfigFiles> files = context_.files();
  files_pending_ = false;
  Status first_refusal;
  for (const std::string& name : OutOfStep(*files, *context_.catalog.AllNewest())) {
    const ValueView file = files->Of(name);
    const auto derive = [&](const CollectionSettings& old) { return old.AfterFileChange(file); };
    const Result<Change> change = Apply(name, derive, /*may_create=*/!file.missing(), {});
    if (change) {
      if (file.missing())
        LogWarning("the collection '{}' has lost its file, and its settings", name);
      continue;
    }
    const Error error = InFile(change.error(), name);
    if (IsRefusal(error)) {
      if (first_refusal) first_refusal = error;
    } else {
      files_pending_ = true;
      if (!is_retry) LogWarning("{}; it is tried again until it applies", error.message());
    }
  }
  return first_refusal;
}

}  // namespace themis
