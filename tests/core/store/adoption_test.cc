#include <atomic>
#include <filesystem>
#include <fstream>

#include "core/blob/catalog/plain_file.h"
#include "core/blob/manager.h"
#include "core/blob/target/directory_target.h"
#include "core/store/store.h"
#include "tests/support/results.h"
#include "tests/support/temp_dir.h"

namespace themis {
namespace {

namespace fs = std::filesystem;
using Catch::Contains;

// A directory that changes no more once a shared number of changes is used up, as after a crash.
class MortalTarget final : public Target {
 public:
  MortalTarget(const std::string& path, std::atomic<int>& changes_left)
      : real_(NewDirectoryTarget(path)), changes_left_(changes_left) {}

  const std::string& location() const override { return real_->location(); }
  Status Attach(bool create) override { return real_->Attach(create); }
  void Detach() override { real_->Detach(); }
  Status CheckAttached() override { return real_->CheckAttached(); }
  Result<std::unique_ptr<TargetReader>> Open(const std::string& name) override {
    return real_->Open(name);
  }
  Result<std::vector<TargetEntry>> List() override { return real_->List(); }
  Result<TargetSpace> Space() override { return real_->Space(); }

  Result<std::unique_ptr<TargetWriter>> Create(const std::string& name) override {
    THEMIS_TRY(Change());
    return real_->Create(name);
  }
  Status Remove(const std::string& name) override {
    THEMIS_TRY(Change());
    return real_->Remove(name);
  }
  Status SyncNames() override {
    THEMIS_TRY(Change());
    return real_->SyncNames();
  }
  Result<std::unique_ptr<TargetWriter>> Replace(const std::string& name,
                                                std::string_view bytes) override {
    THEMIS_TRY(Change());
    return real_->Replace(name, bytes);
  }

 private:
  Status Change() { return changes_left_-- > 0 ? Status() : Error(Code::kIoError, "crashed"); }

  const std::shared_ptr<Target> real_;
  std::atomic<int>& changes_left_;
};

// Three directories. The first has a plain store with a compacted table, a large value and a WAL.
class AdoptionFixture {
 public:
  AdoptionFixture() { MakePlain(Dir(0)); }

  std::string Dir(int number) const { return fmt::format("{}/{}", root_.path(), number); }

  void MakePlain(const std::string& directory) {
    const auto plain = Must(Store::Open({.plain_directory = directory}));
    family_ = Must(plain->CreateFamily({.collection = "c"}));
    for (const std::string key : {"table", "large", "wal"}) {
      if (key == "wal") Must(plain->Compact("", {}));
      Must(plain->Commit({}, [&](Transaction& transaction) {
        transaction.Put(family_, key, ValueOf(key));
        return Status();
      }));
    }
  }

  Status Start(int changes = 1'000'000, bool force_degraded = false) {
    Stop();
    changes_left = changes;
    BlobOptions options;
    options.background = false;
    options.force_degraded = force_degraded;
    for (int i = 0; i < 3; ++i) {
      options.settings.targets.push_back({std::make_shared<MortalTarget>(Dir(i), changes_left)});
    }
    THEMIS_ASSIGN(blobs, BlobRedundancyManager::Open(std::move(options)));
    THEMIS_ASSIGN(store_, Store::Open({.blobs = blobs.get()}));
    return {};
  }

  void Stop() {
    store_.reset();
    blobs.reset();
  }

  void CheckAdopted() const {
    for (const std::string key : {"table", "large", "wal"}) {
      std::string value;
      REQUIRE(Must(store_->Latest()->Get(family_, key, value)));
      REQUIRE((value == ValueOf(key)));
    }
    REQUIRE(!blobs->files().SizeOf("ADOPTING"));
    REQUIRE(!fs::exists(Dir(0) + "/CURRENT"));
    REQUIRE(!fs::exists(Dir(0) + "/IDENTITY"));
  }

  int PlainFiles() const {
    const Survey survey = blobs->survey();
    int count = 0;
    for (const auto& [id, blob] : survey.catalog->blobs) {
      if (!IsPlainFile(*blob)) continue;
      CHECK(survey.Assess(*blob).health == BlobHealth::kDegraded);
      ++count;
    }
    return count;
  }

 private:
  static std::string ValueOf(const std::string& key) {
    return key == "large" ? std::string(2 << 20, 'x') : key;
  }

  TempDir root_;

 public:
  std::atomic<int> changes_left = 0;
  std::unique_ptr<BlobRedundancyManager> blobs;

 private:
  std::unique_ptr<Store> store_;
  FamilyId family_ = 0;
};

TEST_CASE_METHOD(AdoptionFixture, "An adopted store is classified, and outlives its first disk") {
  std::ofstream(Dir(0) + "/notes.log") << "not RocksDB's";
  Must(Start());
  CheckAdopted();
  std::set<BlobType> types;
  for (const auto& [id, blob] : blobs->survey().catalog->blobs) {
    if (blob->kind.collection == "c") types.insert(blob->kind.type);
  }
  CHECK((types == std::set{BlobType::kSstL0, BlobType::kSstL2Plus, BlobType::kBlobLarge}));
  for (const auto& entry : fs::directory_iterator(Dir(0)))
    CHECK(entry.path().extension() != ".sst");
  CHECK(fs::exists(Dir(0) + "/notes.log"));

  // It serves from the files where they lie, across a restart, until the reconciler gets to them.
  Must(Start());
  CheckAdopted();
  CHECK(PlainFiles() == 3);
  CHECK(Must(blobs->Scrub(/*repair=*/false, {})).corrupt == 0);
  blobs->Tick();
  CHECK(PlainFiles() == 0);

  Stop();
  fs::remove_all(Dir(0));
  Must(Start());
  CheckAdopted();
}

TEST_CASE("An adoption that crashes at any step is finished by the next start") {
  for (int changes = 0, left = -1; left < 0; changes += 3) {
    CAPTURE(changes);
    AdoptionFixture fixture;
    Ignore(fixture.Start(changes));
    left = fixture.changes_left;
    Must(fixture.Start());
    fixture.CheckAdopted();
  }
}

TEST_CASE_METHOD(AdoptionFixture, "A half-copied store does not start without its source") {
  CHECK(!Start(30));
  Stop();
  fs::rename(Dir(0), Dir(9));
  CHECK_THAT(MustFail(Start(1'000'000, /*force_degraded=*/true)).message(), Contains("adoption"));
  Stop();
  fs::rename(Dir(9), Dir(0));
  Must(Start());
  CheckAdopted();
}

TEST_CASE_METHOD(AdoptionFixture, "Two plain stores, or one in use, are left alone") {
  {
    const auto running = Must(Store::Open({.plain_directory = Dir(0)}));
    CHECK(MustFail(Start()).code() == Code::kAlreadyExists);
  }
  MakePlain(Dir(1));
  CHECK_THAT(MustFail(Start()).message(), Contains("each hold a plain database"));
  CHECK(!fs::exists(Dir(0) + "/label"));
}

}  // namespace
}  // namespace themis
