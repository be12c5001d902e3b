// Collections of documents, with their indexes and views, on a Store.
#pragma once

#include <cstdint>
#include <memory>
#include <stop_token>
#include <string>
#include <string_view>
#include <vector>

#include "core/base/clock.h"
#include "core/base/jobs.h"
#include "core/base/metrics.h"
#include "core/base/result.h"
#include "core/database/database_options.h"
#include "core/database/loss_report.h"
#include "core/database/write.h"
#include "core/query/collection_reader.h"
#include "core/query/document_scan.h"

namespace themis {

class Attachments;
class ChangeFeed;
class CollectionKeeper;
class CollectionManager;
class IndexManager;
class Pruner;
class QueryBudget;
class SnapshotRegistry;
class Store;
class TtlSweeper;
class VectorKeeper;
struct Moment;

// Thread-safe. Read() and Write() never wait for a disk; the other methods may.
//
// To shut down: stop calling it, call Jobs::Shutdown(), destroy the Database, then the Store.
class Database {
 public:
  // Reads only the system family, so a damaged collection does not keep it from opening. Resumes
  // unfinished index builds as jobs. The first three arguments outlive the database.
  static Result<std::unique_ptr<Database>> Open(Store& store, Jobs& jobs, const Clock& clock,
                                                const DatabaseOptions& options = {});
  // Waits for the writes under way.
  ~Database();

  const DatabaseOptions& options() const;

  // Every collection as it is now.
  Moment Now() const;
  // The same at a client's snapshot, or now if the id is empty.
  Result<Moment> At(std::string_view snapshot_id) const;
  // A collection as it is now, or as it was at a client's snapshot. Fails with kNotFound.
  Result<CollectionReader> Read(std::string_view collection,
                                std::string_view snapshot_id = {}) const;
  // The time and memory for one query that starts now.
  QueryBudget NewBudget(std::stop_token stop = {}) const;

  // Checks schemas and works out index keys on the calling thread, then queues one commit. `done`
  // runs exactly once, on any thread and perhaps before this returns, and must not block.
  void Write(WriteRequest request, WriteDone done);
  Result<WriteResult> WriteAndWait(WriteRequest request);

  // At a reload: the first finds what would be wrong and changes nothing, and the second follows
  // once the blob layer has the same files' rules.
  Status CheckFiles(const ConfigFiles& files);
  Status ApplyFiles(const ConfigFiles& files);

  Attachments& attachments();
  ChangeFeed& changes();
  CollectionManager& collections();
  CollectionKeeper& keeper();
  IndexManager& indexes();
  Pruner& pruner();
  SnapshotRegistry& snapshots();
  TtlSweeper& sweeper();
  VectorKeeper& vectors();

  // What can still be read of a damaged collection (see Store::Salvage).
  Result<DocumentScan> Salvage(std::string_view collection, Filter filter = {},
                               std::stop_token stop = {});
  // Empties the damaged families of a collection, and waits a while for it to be mended.
  Result<LossReport> AcceptLoss(std::string_view collection, bool dry_run);

  void CollectMetrics(MetricsWriter& out) const;

 private:
  struct Parts;
  explicit Database(std::unique_ptr<Parts> parts);

  std::unique_ptr<Parts> parts_;
};

}  // namespace themis
