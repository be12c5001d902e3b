#pragma once

#include <cstdint>
#include <deque>
#include <memory>
#include <mutex>
#include <string_view>

#include "core/base/clock.h"
#include "core/base/result.h"
#include "core/database/collection.h"
#include "core/query/collection_reader.h"
#include "core/store/store.h"

namespace themis {

// What a client's read is to see of a collection.
struct ReadScope {
  std::optional<Version> as_of;  // a time is the last version that it could have
  bool include_deleted = false;
};

// The data at one version, with the definitions that held then.
struct Moment {
  // Both fail with kNotFound.
  Result<const Collection*> Find(std::string_view name) const;
  Result<CollectionReader> Read(std::string_view name) const;
  // For clients: also fails with kUnavailable while the collection is being mended. The past
  // of a collection without history is kInvalidRequest, and kGone before what is retained. A
  // replica answers kNotLeader for a collection with memory-only fields.
  Result<CollectionReader> Serve(std::string_view name, const ReadScope& scope = {}) const;
  CollectionReader ReaderOf(const Collection& collection) const;
  // The clock as a version. Unlike the clock, it is never behind what has been committed.
  Version present() const;
  // The earliest version that the collection's history answers for.
  Version RetainedFrom(const Collection& collection) const;

  SnapshotPtr snapshot;
  std::shared_ptr<const Collections> collections;
  const Keyring* keyring = nullptr;
  int64_t now_ms = 0;
  bool on_replica = false;
};

// The definitions of all collections: stored in the system family, and kept in memory. Transactions
// see a change at once, and readers when its commit is visible. Thread-safe, and never waits for a
// disk but in Load().
class Catalog {
 public:
  Catalog(Store& store, const Clock& clock, const Keyring& keyring)
      : store_(store), clock_(clock), keyring_(keyring) {}

  // At the start, and on the committer's thread whenever the store reopens.
  Status Load(const Snapshot& snapshot);

  Moment Now() const;

  // With the changes that are not visible yet: what a transaction works with. Null if it is absent.
  CollectionPtr Newest(std::string_view name) const;
  std::shared_ptr<const Collections> AllNewest() const;
  // For long work: kNotFound unless the collection of that name is still the one in that family.
  Result<CollectionPtr> Still(std::string_view name, FamilyId family) const;

  // These take effect when the transaction has succeeded.
  void Save(Transaction& transaction, Collection collection);
  void Remove(Transaction& transaction, const std::string& name);

 private:
  struct Edition {
    Version since = 0;
    std::shared_ptr<const Collections> collections;
  };

  // A null collection removes the name.
  void Publish(Version version, const std::string& name, CollectionPtr collection);

  Store& store_;
  const Clock& clock_;
  const Keyring& keyring_;
  mutable std::mutex mutex_;
  std::deque<Edition> editions_;  // oldest first
};

}  // namespace themis
