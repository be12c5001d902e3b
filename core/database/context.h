#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <limits>
#include <memory>
#include <mutex>
#include <stop_token>
#include <string_view>
#include <utility>

#include "core/base/clock.h"
#include "core/database/catalog.h"
#include "core/database/changes/change_signal.h"
#include "core/database/database_options.h"
#include "core/query/budget.h"
#include "core/store/store.h"

namespace themis {

// The client's fault, as against a failure of the store.
inline bool IsRefusal(const Error& error) { return error.code() < Code::kOverloaded; }

// What the parts of a Database share. It outlives them all.
struct DatabaseContext {
  DatabaseContext(Store& given_store, const Clock& given_clock, DatabaseOptions given_options)
      : store(given_store), clock(given_clock), options(std::move(given_options)) {}

  // For the database's own long work, which has no time limit.
  QueryBudget UnhurriedBudget(std::stop_token stop = {}) const {
    return {clock, std::numeric_limits<int64_t>::max() / 2, options.query_memory_bytes,
            std::move(stop)};
  }

  // Then the leader does all that writes, upkeep included.
  bool is_replica() const { return store.replication() != nullptr; }

  bool IsDamaged(FamilyId family) const;
  // Whether a family that holds its documents is.
  bool IsDamaged(const Collection& collection) const;
  // Commits a change to the definition, if the collection is still there.
  Status Redefine(const Collection& collection, const std::function<void(Collection&)>& change);
  Status Redefine(const Collection& collection,
                  const std::function<void(Collection&, Transaction&)>& change);

  std::shared_ptr<const ConfigFiles> files() const;
  void SetFiles(const ConfigFiles& files);
  Value FileOf(std::string_view collection) const { return Value(files()->Of(collection)); }

  Store& store;
  const Clock& clock;
  const DatabaseOptions options;
  Keyring keyring;
  Catalog catalog{store, clock, keyring};
  ChangeSignal changes{store};
  std::atomic<uint64_t> documents_expired = 0;
  std::mutex loss_mutex;  // while families are discarded, or a collection is mended

 private:
  mutable std::mutex files_mutex_;
  std::shared_ptr<const ConfigFiles> files_ = std::make_shared<const ConfigFiles>();
};

}  // namespace themis
