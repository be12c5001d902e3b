#pragma once

#include <atomic>
#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <string_view>

#include "core/base/jobs.h"
#include "core/base/metrics.h"
#include "core/database/index_build.h"
#include "core/database/provisioner.h"
#include "core/database/ttl_sweeper.h"

namespace themis {

class VectorKeeper;

struct IndexName {
  std::string collection;
  IndexClass index_class = IndexClass::kIndex;
  std::string name;
};

// Defines, builds and drops indexes and views. Thread-safe; every method may wait for a disk.
//
// The result of a build's job is the index's description. A build that meets a document which it
// must refuse, or is cancelled, removes what it has built. One that a shutdown or a failure of the
// store stops goes on later.
class IndexManager {
 public:
  struct Creation {
    bool created = false;      // false if the same index was there
    std::shared_ptr<Job> job;  // null if that is ready
  };

  IndexManager(DatabaseContext& context, Jobs& jobs, Provisioner& provisioner, TtlSweeper& sweeper,
               VectorKeeper& vectors)
      : context_(context),
        jobs_(jobs),
        provisioner_(provisioner),
        sweeper_(sweeper),
        vectors_(vectors) {}

  // Creates the collection if need be. Fails with kAlreadyExists if another index has the name.
  Result<Creation> Create(const IndexName& index, ValueView definition);
  // Builds a second copy and then swaps it in, so the index serves and constrains throughout.
  Result<std::shared_ptr<Job>> Rebuild(const IndexName& index);
  // The job's result has "missing" and "extra". Not for views.
  Result<std::shared_ptr<Job>> Verify(const IndexName& index);
  Result<Version> Drop(const IndexName& index);
  // Its definition, state and size.
  Result<Value> Describe(const CollectionReader& reader, IndexClass index_class,
                         std::string_view name, const QueryBudget& budget) const;

  // Starts a job for each index that is not ready and has none.
  void ResumeBuilds();
  void CollectMetrics(MetricsWriter& out) const;

 private:
  Result<IndexRef> AddSlot(Transaction& transaction, const Collection& collection,
                           const Index& model);
  Status CheckNotDamaged(std::string_view name) const;
  Status RenewIfLost(const IndexName& index);
  Status CheckRoomFor(const Collection& collection, IndexClass index_class) const;
  // The running job for that index, or a new one. The caller holds the mutex.
  Result<std::shared_ptr<Job>> JobFor(const IndexRef& index);
  // The same, but gives up the index if no job can start.
  Result<std::shared_ptr<Job>> FirstJobFor(const IndexRef& index);
  Result<std::string> Build(const IndexRef& index, const Progress& progress);

  DatabaseContext& context_;
  Jobs& jobs_;
  Provisioner& provisioner_;
  TtlSweeper& sweeper_;
  VectorKeeper& vectors_;

  std::mutex mutex_;  // from the commit that defines an index until its job has started
  std::map<IndexRef, std::shared_ptr<Job>> builds_;
  std::atomic<uint64_t> builds_done_ = 0;
  std::atomic<uint64_t> builds_failed_ = 0;
};

}  // namespace themis
