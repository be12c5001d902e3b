#include "tests/core/database/test_database.h"

#include <utility>

#include "core/blob/manager.h"
#include "core/blob/target/directory_target.h"
#include "core/database/collection_manager.h"
#include "core/entity/json.h"
#include "core/query/count.h"
#include "tests/support/eventually.h"
#include "tests/support/results.h"

namespace themis {
namespace {

class GatedStore final : public Store {
 public:
  GatedStore(std::unique_ptr<Store> real, CommitGate& gate) : real_(std::move(real)), gate_(gate) {}

  void Submit(const CommitOptions& options, Body body, Done done) override {
    gate_.Pass();
    real_->Submit(options, std::move(body), std::move(done));
  }

  SnapshotPtr Latest() const override { return real_->Latest(); }
  std::vector<FamilyInfo> Families() const override { return real_->Families(); }
  Result<FamilyId> CreateFamily(const FamilySpec& spec) override {
    return real_->CreateFamily(spec);
  }
  Status DropFamily(FamilyId family) override { return real_->DropFamily(family); }
  Status SetCompaction(FamilyId family, const Compaction& compaction) override {
    return real_->SetCompaction(family, compaction);
  }
  Status Flush(std::string_view collection) override { return real_->Flush(collection); }
  Status Compact(std::string_view collection, const Progress& progress) override {
    return real_->Compact(collection, progress);
  }
  std::vector<FamilyId> DamagedFamilies() const override { return real_->DamagedFamilies(); }
  Result<std::unique_ptr<Iterator>> Salvage(FamilyId family, KeyRange range) override {
    return real_->Salvage(family, std::move(range));
  }
  Status DiscardFamily(FamilyId family) override { return real_->DiscardFamily(family); }
  void OnReopen(std::function<Status(const Snapshot&)> callback) override {
    real_->OnReopen(std::move(callback));
  }
  Status Writable() const override { return real_->Writable(); }
  void CollectMetrics(MetricsWriter& out) const override { real_->CollectMetrics(out); }

 private:
  const std::unique_ptr<Store> real_;
  CommitGate& gate_;
};

}  // namespace

void CommitGate::Close() {
  const std::lock_guard lock(mutex_);
  closed_ = true;
  admitted_ = arrived_;
}

void CommitGate::Open() {
  const std::lock_guard lock(mutex_);
  closed_ = false;
  changed_.notify_all();
}

void CommitGate::AwaitCommit() {
  std::unique_lock lock(mutex_);
  THEMIS_CHECK(
      changed_.wait_for(lock, std::chrono::minutes(1), [&] { return arrived_ > admitted_; }));
}

void CommitGate::Step() {
  AwaitCommit();
  {
    const std::lock_guard lock(mutex_);
    ++admitted_;
    changed_.notify_all();
  }
  AwaitCommit();
}

void CommitGate::Pass() {
  if (std::this_thread::get_id() == owner_) return;
  std::unique_lock lock(mutex_);
  const uint64_t ticket = ++arrived_;
  changed_.notify_all();
  changed_.wait(lock, [&] { return !closed_ || admitted_ >= ticket; });
}

Value JsonValue(std::string_view text) { return Must(ParseJson(text)); }

TestDatabase::TestDatabase(const DatabaseOptions& options) : options_(options) {
  Open();
  Configure("{}");
}

TestDatabase::~TestDatabase() { Close(); }

void TestDatabase::Open() {
  BlobOptions blobs;
  blobs.settings.targets.push_back({NewDirectoryTarget(directory_.path())});
  blobs_ = Must(BlobRedundancyManager::Open(std::move(blobs)));
  options_.blobs = blobs_.get();
  store_ = std::make_unique<GatedStore>(Must(Store::Open({.blobs = blobs_.get(), .clock = &clock})),
                                        gate);
  database_ = Must(Database::Open(*store_, jobs_.emplace(clock), clock, options_));
}

void TestDatabase::Close() {
  if (!jobs_) return;
  {
    const std::jthread shutdown([&] { jobs_->Shutdown(); });
    Eventually([&] { return jobs_->shutting_down(); });
    for (const auto& job : jobs_->List()) job->Cancel();
    gate.Open();
  }
  database_.reset();
  jobs_.reset();
  store_.reset();
  blobs_.reset();
}

CollectionReader TestDatabase::reader() const { return Must(database_->Read("c")); }

void TestDatabase::Configure(std::string_view settings) {
  Must(database_->collections().Put("c", JsonValue(settings)));
}

std::string TestDatabase::Get(std::string_view id) const {
  std::string buffer;
  const std::optional<StoredDocument> document = Must(reader().Get(id, buffer));
  return document ? ToJson(document->fields) : "absent";
}

Operation TestDatabase::PutOf(std::string id, std::string_view json) {
  return {Action::kPut, "c", std::move(id), BaseEntity(JsonValue(json))};
}

Result<WriteResult> TestDatabase::TryPut(std::string id, std::string_view json) {
  return database_->WriteAndWait({{PutOf(std::move(id), json)}});
}

void TestDatabase::Put(std::string id, std::string_view json) { Must(TryPut(std::move(id), json)); }

void TestDatabase::Write(std::vector<Operation> operations) {
  Must(database_->WriteAndWait({std::move(operations)}));
}

void TestDatabase::PutNumbered(int count) {
  std::vector<Operation> operations;
  operations.reserve(count);
  for (int n = 0; n < count; ++n) {
    operations.push_back(PutOf(fmt::format("{:04}", n), fmt::format(R"({{"n":{}}})", n)));
  }
  Write(std::move(operations));
}

std::shared_ptr<Job> TestDatabase::StartIndex(std::string name, std::string_view definition,
                                              IndexClass index_class) {
  return Must(database_->indexes().Create({"c", index_class, std::move(name)},
                                          JsonValue(definition)))
      .job;
}

void TestDatabase::AddIndex(std::string name, std::string_view definition, IndexClass index_class) {
  const JobInfo built = Await(StartIndex(std::move(name), definition, index_class));
  if (built.error) Must(Status(*built.error));
}

JobInfo TestDatabase::Await(const std::shared_ptr<Job>& job) {
  THEMIS_CHECK(job->WaitFor(std::chrono::minutes(1)));
  return job->info();
}

Verification TestDatabase::Verify(std::string_view name, IndexClass index_class) const {
  const CollectionReader now = reader();
  return Must(VerifyIndex(now, *Must(now.indexes->RequireReady(index_class, name)), {}));
}

Result<std::vector<std::string>> TestDatabase::TryIds(Query query) const {
  const CollectionReader now = reader();
  std::vector<std::string> ids;
  while (true) {
    THEMIS_ASSIGN(const Page page, RunQuery(now, query, database_->NewBudget()));
    THEMIS_CHECK(page.hits.size() <= query.page.limit);
    THEMIS_CHECK(!page.hits.empty() || query.page.cursor.empty());
    for (const Hit& hit : page.hits) ids.push_back(hit.id);
    if (!page.next_cursor) return ids;
    query.page.cursor = *page.next_cursor;
  }
}

std::vector<std::string> TestDatabase::Ids(std::string_view filter) const {
  return Must(TryIds({Must(ParseFilter(JsonValue(filter)))}));
}

uint64_t TestDatabase::Count(std::string_view filter) const {
  const Filter parsed = Must(ParseFilter(JsonValue(filter)));
  return Must(CountDocuments(reader(), parsed, {}, database_->NewBudget())).count;
}

}  // namespace themis
