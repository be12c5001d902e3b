// A database on a real store in a temporary directory, with a clock that tests move.
#pragma once

#include <condition_variable>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>
#include <thread>
#include <vector>

#include "core/database/database.h"
#include "core/database/index_manager.h"
#include "core/query/index_report.h"
#include "core/query/query.h"
#include "core/store/store.h"
#include "tests/support/temp_dir.h"

namespace themis {

// Holds up the commits of every thread but the one that made it, so that a test can act between
// two steps of a build or a sweep.
class CommitGate {
 public:
  void Close();
  void Open();
  // Returns once a commit is being held.
  void AwaitCommit();
  // Lets the held commit through, and returns once the next is being held.
  void Step();

  void Pass();

 private:
  const std::thread::id owner_ = std::this_thread::get_id();
  std::mutex mutex_;
  std::condition_variable changed_;
  bool closed_ = false;
  uint64_t arrived_ = 0;
  uint64_t admitted_ = 0;
};

Value JsonValue(std::string_view text);

// Its helpers work on the collection "c", and throw where they give no Result.
class TestDatabase {
 public:
  explicit TestDatabase(const DatabaseOptions& options = {});
  ~TestDatabase();

  void Open();
  // Cancels the jobs as a shutdown does, and only then opens the gate.
  void Close();

  Database* operator->() { return database_.get(); }
  Database& operator*() { return *database_; }
  Store& store() { return *store_; }
  CollectionReader reader() const;

  void Configure(std::string_view settings);
  // The fields of a document as JSON.
  std::string Get(std::string_view id) const;

  static Operation PutOf(std::string id, std::string_view json);
  Result<WriteResult> TryPut(std::string id, std::string_view json);
  void Put(std::string id, std::string_view json);
  void Write(std::vector<Operation> operations);
  // The documents "0000", "0001" and so on, each with its number as "n".
  void PutNumbered(int count);

  std::shared_ptr<Job> StartIndex(std::string name, std::string_view definition,
                                  IndexClass index_class = IndexClass::kIndex);
  void AddIndex(std::string name, std::string_view definition,
                IndexClass index_class = IndexClass::kIndex);
  static JobInfo Await(const std::shared_ptr<Job>& job);
  Verification Verify(std::string_view name, IndexClass index_class = IndexClass::kIndex) const;

  // From all pages.
  Result<std::vector<std::string>> TryIds(Query query) const;
  std::vector<std::string> Ids(std::string_view filter = "{}") const;
  uint64_t Count(std::string_view filter = "{}") const;

  ManualClock clock;
  CommitGate gate;

 private:
  DatabaseOptions options_;
  TempDir directory_;
  std::unique_ptr<BlobRedundancyManager> blobs_;
  std::unique_ptr<Store> store_;
  std::optional<Jobs> jobs_;
  std::unique_ptr<Database> database_;
};

}  // namespace themis
