#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <string>

#include "core/base/jobs.h"
#include "core/base/result.h"
#include "core/database/context.h"
#include "core/database/provisioner.h"

namespace themis {

class Attachments;

// Runs the jobs that bring a collection's data in line with its definition, which says that they
// are due, so they go on after a restart. A migration rewrites documents after a change of field
// policies. Mending rebuilds the counts and indexes after a loss. Thread-safe.
class CollectionKeeper {
 public:
  CollectionKeeper(DatabaseContext& context, Jobs& jobs, Provisioner& provisioner,
                   Attachments& attachments)
      : context_(context), jobs_(jobs), provisioner_(provisioner), attachments_(attachments) {}

  // Starts the job for one collection if it is due, and waits a while. An error is the job's.
  Status CatchUp(const std::string& name);
  // Starts those that are due. One that failed waits a minute.
  void Resume();

  // Reads the key file again, and starts a job that encrypts every field with its newest key.
  Result<std::shared_ptr<Job>> RotateKeys();

 private:
  Result<std::shared_ptr<Job>> JobFor(const Collection& collection);
  Status Keep(const std::string& name, FamilyId family, const Progress& progress);
  Status Migrate(const Collection& collection, const Progress& progress);
  // Gives the number of documents that it has rewritten.
  Result<uint64_t> Conform(const Collection& collection, const Progress& progress);

  DatabaseContext& context_;
  Jobs& jobs_;
  Provisioner& provisioner_;
  Attachments& attachments_;
  std::mutex mutex_;
  std::map<FamilyId, std::shared_ptr<Job>> latest_;
};

}  // namespace themis
