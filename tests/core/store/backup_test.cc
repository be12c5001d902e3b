#include <rocksdb/db.h>

#include <filesystem>
#include <fstream>
#include <random>

#include "core/blob/policy/policy.h"
#include "core/store/backup/backups.h"
#include "core/store/backup/restore.h"
#include "core/store/backup/retention.h"
#include "core/store/wal_reader.h"
#include "tests/support/results.h"
#include "tests/support/temp_dir.h"

namespace themis {
namespace {

using Contents = std::map<FamilyId, std::map<std::string, std::string>>;

Contents ContentsOf(Store& store) {
  Contents contents;
  for (const FamilyInfo& family : store.Families()) {
    auto& keys = contents[family.id];
    const auto it = store.Latest()->NewIterator(family.id, {});
    for (it->SeekToFirst(); it->Valid(); it->Next()) keys.emplace(it->key(), it->value());
    Must(it->status());
  }
  return contents;
}

class ArchivedStore {
 protected:
  ArchivedStore() { Start(); }

  // Without its Backups, it leaves its WALs as a crash does.
  void Start(bool with_backups = true) {
    backups_.reset();
    store_.reset();
    store_ = Must(Store::Open({.plain_directory = folder_.path() + "/live", .hold_wals = true}));
    Policies policies;
    policies.blob_types[BlobType::kWal].retention_ms = 0;
    const BackupOptions options{.place = place_, .definition_prefix = "d"};
    if (with_backups) backups_ = Backups::Start(*store_, options, policies);
  }

  void ChangeSomething() {
    const std::vector<FamilyInfo> families = store_->Families();
    const uint64_t choice = random_() % 100;
    if (families.size() < 2 || choice < 3) {
      Must(store_->CreateFamily({.collection = "c"}));
      return;
    }
    const auto any_family = [&] { return families[random_() % families.size()].id; };
    if (choice < 6) return Must(store_->DropFamily(any_family()));
    if (choice < 9) return Must(store_->DiscardFamily(any_family()));
    if (choice < 10)
      return Must(store_->SetCompaction(any_family(), {CompactionStyle::kUniversal}));
    Must(store_->Commit({}, [&](Transaction& transaction) {
      const auto any_key = [&] { return std::to_string(random_() % 50); };
      if (choice < 20) transaction.DeleteRange(any_family(), {any_key(), any_key()});
      transaction.Delete(any_family(), any_key());
      const size_t size = choice < 23 ? 1'200'000 : random_() % 40'000;
      transaction.Put(any_family(), any_key(), std::string(size, static_cast<char>(choice)));
      return Status();
    }));
  }

  Contents Restored(Version until) {
    const TempDir into;
    const StoreOptions options{.plain_directory = into.path()};
    const RestorePlan plan = Must(PlanRestoreFrom(place_, {until}));
    CHECK(Must(Restore(place_, plan, options, [](const Snapshot&) { return Status(); })).version ==
          until);
    return ContentsOf(*Must(Store::Open(options)));
  }

  TempDir folder_;
  const BackupPlace place_{folder_.path() + "/backups"};
  std::mt19937_64 random_{7};
  std::unique_ptr<Store> store_;
  std::unique_ptr<Backups> backups_;
};

TEST_CASE_METHOD(ArchivedStore, "A restore gives the state at any version, whatever came between") {
  std::map<Version, Contents> states;
  for (int step = 1; step <= 300; ++step) {
    ChangeSomething();
    if (step % 20 == 0) states[store_->Latest()->version()] = ContentsOf(*store_);
    if (step % 45 == 0) Start(/*with_backups=*/step % 90 == 0);
    if (step % 100 == 0) Must(backups_->Create({}));
  }
  Must(backups_->ArchiveNow());
  for (const auto& [version, contents] : states) CHECK((Restored(version) == contents));
}

TEST_CASE_METHOD(ArchivedStore, "A store whose restore did not finish never opens") {
  ChangeSomething();
  Must(backups_->Create({}));
  const TempDir into;
  const StoreOptions options{.plain_directory = into.path()};
  MustFail(Restore(place_, Must(PlanRestoreFrom(place_, {})), options,
                   [](const Snapshot&) -> Status { return Error(Code::kIoError, "cut short"); }));
  CHECK_THAT(MustFail(Store::Open(options)).message(), Catch::Contains("did not finish"));
}

TEST_CASE("A discard that a crash cut short is finished at the next start") {
  const TempDir folder;
  auto store = Must(Store::Open({.plain_directory = folder.path()}));
  const FamilyId family = Must(store->CreateFamily({.collection = "c"}));
  Must(store->Commit({}, [&](Transaction& transaction) {
    transaction.Put(family, "a", "1");
    transaction.Put(kSystemFamily, {"\0d", 2}, {"\0\0\0\1", 4});
    return Status();
  }));
  const auto restart = [&] {
    store.reset();
    store = Must(Store::Open({.plain_directory = folder.path()}));
  };
  restart();
  CHECK(ContentsOf(*store).at(family).empty());
  Must(store->Commit({}, [&](Transaction& transaction) {
    transaction.Put(family, "b", "2");
    return Status();
  }));
  restart();
  CHECK(ContentsOf(*store).at(family).size() == 1);
}

TEST_CASE("The WAL reader drops a torn last record and refuses a damaged one") {
  const TempDir folder;
  rocksdb::Options options;
  options.create_if_missing = true;
  rocksdb::DB* opened = nullptr;
  REQUIRE(rocksdb::DB::Open(options, folder.path(), &opened).ok());
  const std::unique_ptr<rocksdb::DB> db(opened);
  for (const size_t size : {10, 32'700, 100'000}) {
    REQUIRE(db->Put({}, "k", std::string(size, 'v')).ok());
  }
  std::string wal;
  for (const auto& file : std::filesystem::directory_iterator(folder.path())) {
    if (file.path().extension() != ".log") continue;
    wal.resize(file.file_size());
    std::ifstream(file.path()).read(wal.data(), std::ssize(wal));
  }
  const auto count = [](std::string_view bytes) -> Result<int> {
    int records = 0;
    WalReader reader([&](const std::string&) {
      ++records;
      return Status();
    });
    THEMIS_TRY(reader.Add(bytes));
    return records;
  };
  CHECK(Must(count(wal)) == 3);
  CHECK(Must(count(wal.substr(0, wal.size() - 1))) == 2);
  CHECK(Must(count(wal.substr(0, 2 * kWalBlockBytes))) == 2);
  wal[1000] ^= 1;
  CHECK(MustFail(count(wal)).code() == Code::kCorruption);
}

// Backup 1 is at 20. The first branch goes on to 40, and one that was restored to 25 begins at 50.
const std::vector<BackupSummary> kOneBackup = {{.id = 1, .version = 20}};
const std::vector<ArchiveSegment> kTwoBranches = {{10, 15, 30}, {30, 35, 40}, {25, 50, 60}};

std::string Planned(std::span<const ArchiveSegment> segments, std::optional<Version> until) {
  const Result<RestorePlan> plan = PlanRestore(kOneBackup, segments, 60, {until});
  if (!plan) return plan.error().message();
  std::string text = std::to_string(plan->backup->version);
  for (const RestorePlan::Step& step : plan->steps) text += fmt::format(" {}", step.until);
  return text;
}

TEST_CASE("A plan follows the branch that was running at its moment") {
  CHECK(Planned(kTwoBranches, 20) == "20");
  CHECK(Planned(kTwoBranches, 32) == "20 30");
  CHECK(Planned(kTwoBranches, 37) == "20 30 37");
  CHECK(Planned(kTwoBranches, std::nullopt) == "20 25 60");
  CHECK(ReachOf(20, kTwoBranches) == 60);
  CHECK(ReachOf(35, kTwoBranches) == 40);
}

TEST_CASE("A moment that is not known for certain has no plan") {
  const std::span<const ArchiveSegment> all = kTwoBranches;
  CHECK_THAT(Planned(all, 5), Catch::Contains("as old as that"));
  CHECK_THAT(Planned(all, 17), Catch::Contains("gap"));
  CHECK_THAT(Planned(all, 45), Catch::Contains("not archived"));
  CHECK_THAT(Planned(all, 61), Catch::Contains("not archived"));
  CHECK_THAT(Planned(all.subspan(1), 40), Catch::Contains("gap"));
  CHECK_THAT(Planned(all.first(2), std::nullopt), Catch::Contains("end is missing"));
}

TEST_CASE("The longest retention applies, and zero is the longest") {
  Policies policies;
  CHECK(!RetentionOf(policies).wal_ms);
  policies.blob_types[BlobType::kWal].retention_ms = 5;
  policies.blob_types[BlobType::kManifest].retention_ms = 99;
  policies.collections["a"].blob_overrides[BlobType::kWal].retention_ms = 9;
  policies.collections["a"].blob_overrides[BlobType::kMetadata].version_history = 3;
  CHECK(RetentionOf(policies).wal_ms == 9);
  CHECK(RetentionOf(policies).metadata.count == 3);
  CHECK(!RetentionOf(policies).manifests.count);
  policies.global.retention_ms = 0;
  CHECK(RetentionOf(policies).wal_ms == 0);
}

}  // namespace
}  // namespace themis
