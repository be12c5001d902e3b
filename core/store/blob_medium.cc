#include <rocksdb/db.h>
#include <rocksdb/system_clock.h>

#include "core/blob/manager.h"
#include "core/store/blob_listener.h"
#include "core/store/medium.h"
#include "core/store/salvage_file_system.h"
#include "core/store/wal_hold.h"

namespace themis {
namespace {

// RocksDB sleeps for a second after a background error, which would hold up a reopen.
class WakeableClock final : public rocksdb::SystemClockWrapper {
 public:
  WakeableClock() : SystemClockWrapper(rocksdb::SystemClock::Default()) {}

  const char* Name() const override { return "WakeableClock"; }
  void SleepForMicroseconds(int micros) override {
    bell_.Wait(0, std::chrono::ceil<std::chrono::milliseconds>(std::chrono::microseconds(micros)),
               {});
  }
  void StayAwake() { bell_.Ring(); }

 private:
  Doorbell bell_;
};

class BlobEnv final : public rocksdb::EnvWrapper {
 public:
  BlobEnv(const std::shared_ptr<rocksdb::FileSystem>& files, std::shared_ptr<WakeableClock> clock)
      : EnvWrapper(rocksdb::NewCompositeEnv(files)) {
    file_system_ = files;
    system_clock_ = std::move(clock);
  }
};

class BlobMount : public Mount {
 public:
  BlobMount(BlobRedundancyManager& blobs, std::shared_ptr<BlobFileSystem> files,
            std::shared_ptr<WalHold> hold = nullptr)
      : blobs_(blobs),
        files_(std::move(files)),
        env_(WithWalHold(files_, std::move(hold)), clock_) {}
  ~BlobMount() override { files_->Fence(); }

  const std::string& path() const override { return path_; }

  void Configure(rocksdb::DBOptions& options) override {
    options.env = &env_;
    options.listeners.push_back(std::make_shared<RocksDBBlobListener>(files_));
    // The blob layer has ruled out holes, so anything but a torn last record is a fault.
    options.wal_recovery_mode = rocksdb::WALRecoveryMode::kTolerateCorruptedTailRecords;
    options.compaction_readahead_size = 1 << 20;
    options.write_dbid_to_manifest = true;
  }

  void Expect(std::string_view name, const BlobClass& kind) override {
    files_->Expect(name, kind, /*by_compaction=*/false);
  }

  Status health() const override {
    if (files_->AnyLogFailed()) return Error(Code::kUnavailable, "a log cannot be written");
    return {};
  }

  // Creating a WAL has synced the one before it.
  Status SyncWal(rocksdb::DB& /*db*/, WriteConcern concern) override {
    return files_->wal()->Sync(concern);
  }

  Status EnsureWalCopies(int copies) override {
    if (files_->wal()->copies() >= copies) return {};
    Ignore(blobs_.MendLogs());
    // A WAL that has just been closed has no writer left to count, so the catalog is asked.
    const Survey survey = blobs_.survey();
    const BlobPtr wal = survey.catalog->Find(files_->wal()->id());
    const int good = wal ? survey.Assess(*wal).good_fragments : copies;
    if (good >= copies) return {};
    return Error(Code::kUnavailable, "it is on {} targets, and write concern ALL needs {}", good,
                 copies);
  }

  Status NoteLevels(rocksdb::DB& db) override {
    const std::lock_guard lock(levels_mutex_);  // or an older view could be recorded last
    return blobs_.files().Reclassify(ClassesOfFiles(db));
  }

  void NoteNewFamily() override { blobs_.files().NoteBarrier(); }

  void Fence() override {
    files_->Fence();
    clock_->StayAwake();
  }

 private:
  const std::string path_ = "/themisdb";
  BlobRedundancyManager& blobs_;
  const std::shared_ptr<BlobFileSystem> files_;
  const std::shared_ptr<WakeableClock> clock_ = std::make_shared<WakeableClock>();
  BlobEnv env_;
  std::mutex levels_mutex_;
};

class SalvageMount final : public BlobMount {
 public:
  explicit SalvageMount(BlobRedundancyManager& blobs)
      : BlobMount(blobs, std::make_shared<SalvageFileSystem>(blobs.files())) {}

  void ConfigureReads(rocksdb::ReadOptions& options) override {
    SalvageFileSystem::ConfigureReads(options);
  }
};

class BlobMedium final : public Medium {
 public:
  BlobMedium(BlobRedundancyManager& blobs, std::shared_ptr<WalHold> hold)
      : blobs_(blobs), hold_(std::move(hold)) {}

  Result<std::unique_ptr<Mount>> MountForWriting() override {
    THEMIS_TRY(blobs_.files().RecoverLogs());
    Losses known = losses();
    MendBookkeeping(known);
    return std::make_unique<BlobMount>(blobs_, std::make_shared<BlobFileSystem>(blobs_.files()),
                                       hold_);
  }
  void NoteOpened() override { blobs_.files().NoteOpened(); }
  std::unique_ptr<Mount> MountForSalvage() override {
    return std::make_unique<SalvageMount>(blobs_);
  }
  std::unique_ptr<Mount> MountForCopying() override {
    return std::make_unique<BlobMount>(
        blobs_, std::make_shared<BlobFileSystem>(blobs_.files(), BlobReader::Purpose::kUpkeep));
  }

  WriteDemand DemandOf(const FamilySpec& family) const override {
    return blobs_.survey().book->DemandOf(family.collection, family.policy);
  }
  Status Admit(const WriteIntent& intent) const override {
    return blobs_.Admit(intent.demand, intent.size_bytes, intent.frees_space);
  }

  Losses losses() const override {
    const Survey survey = blobs_.survey();
    Losses losses;
    for (const auto& [id, blob] : survey.catalog->blobs) {
      if (survey.IsLost(*blob)) {
        losses.lost.insert(blob->file);
      } else if (survey.IsOutOfReach(*blob)) {
        losses.out_of_reach.insert(blob->file);
      }
    }
    return losses;
  }
  // The MANIFEST has the identity too, options and kept versions are never read back, and CURRENT
  // only names the MANIFEST. What cannot be mended now stays lost, and is reported as such.
  void MendBookkeeping(Losses& known) override {
    BlobFiles& files = blobs_.files();
    std::vector<std::string> manifests;
    std::set<std::string>& lost = known.lost;
    const auto is_lost = [&](const std::string& name) {
      const auto file = files.Open(name);
      char byte = 0;
      return file && (lost.contains(name) || !(*file)->Read(0, 1, &byte));
    };
    for (const std::string& name : files.Names()) {
      if (LogTypeOf(name) == BlobType::kManifest) manifests.push_back(name);
      const bool spare = name.starts_with("OPTIONS-") || name.starts_with(kKeptVersionPrefix);
      if ((spare ? lost.contains(name) : name == "IDENTITY" && is_lost(name)) &&
          files.Remove(name)) {
        lost.erase(name);
      }
    }
    // With two, the newer may be unfinished and the older out of date.
    if (manifests.size() != 1 || !is_lost("CURRENT")) return;
    const auto current = files.Create("CURRENT", {});
    if (current && (*current)->Append(manifests.front() + "\n") && (*current)->Commit()) {
      lost.erase("CURRENT");
    }
  }

  uint64_t revision() const override { return blobs_.revision(); }

  Status Settle(std::string_view collection, const Progress& progress) override {
    return blobs_.Settle(collection, progress);
  }

 private:
  BlobRedundancyManager& blobs_;
  const std::shared_ptr<WalHold> hold_;
};

}  // namespace

std::unique_ptr<Medium> NewBlobMedium(BlobRedundancyManager& blobs, std::shared_ptr<WalHold> hold) {
  return std::make_unique<BlobMedium>(blobs, std::move(hold));
}

}  // namespace themis
