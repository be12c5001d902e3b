#include "core/store/replica/overlay_medium.h"

#include <rocksdb/env.h>
#include <rocksdb/options.h>

namespace themis {
namespace {

class OverlayMount final : public Mount {
 public:
  OverlayMount(std::shared_ptr<OverlayFileSystem> files, std::shared_ptr<const void> pin)
      : files_(std::move(files)), pin_(std::move(pin)), env_(rocksdb::NewCompositeEnv(files_)) {}

  const std::string& path() const override { return path_; }
  void Configure(rocksdb::DBOptions& options) override {
    options.env = env_.get();
    options.wal_recovery_mode = rocksdb::WALRecoveryMode::kTolerateCorruptedTailRecords;
    options.write_dbid_to_manifest = true;
    options.skip_stats_update_on_db_open = true;  // only compactions need them
    options.rate_limiter = nullptr;
  }
  Status health() const override { return files_->health(); }

  // The leader has made all of it durable, and keeps the files in their layouts.
  Status SyncWal(rocksdb::DB& /*db*/, WriteConcern /*concern*/) override { return {}; }
  Status EnsureWalCopies(int /*copies*/) override { return {}; }
  Status NoteLevels(rocksdb::DB& /*db*/) override { return {}; }
  void Fence() override {}

 private:
  const std::string path_ = "/themisdb";
  const std::shared_ptr<OverlayFileSystem> files_;
  const std::shared_ptr<const void> pin_;
  const std::unique_ptr<rocksdb::Env> env_;
};

class OverlayMedium final : public Medium {
 public:
  OverlayMedium(BlobRedundancyManager& blobs, std::shared_ptr<OverlayFileSystem> files,
                std::shared_ptr<const void> pin)
      : below_(NewBlobMedium(blobs, nullptr)), files_(std::move(files)), pin_(std::move(pin)) {}

  Result<std::unique_ptr<Mount>> MountForWriting() override { return MountForCopying(); }
  std::unique_ptr<Mount> MountForSalvage() override { return MountForCopying(); }
  std::unique_ptr<Mount> MountForCopying() override {
    return std::make_unique<OverlayMount>(files_, pin_);
  }

  bool following() const override { return true; }
  WriteDemand DemandOf(const FamilySpec& /*family*/) const override { return {}; }
  Status Admit(const WriteIntent& /*intent*/) const override { return {}; }
  Losses losses() const override { return below_->losses(); }
  uint64_t revision() const override { return below_->revision(); }
  Status Settle(std::string_view /*collection*/, const Progress& /*progress*/) override {
    return {};
  }

 private:
  const std::unique_ptr<Medium> below_;
  const std::shared_ptr<OverlayFileSystem> files_;
  const std::shared_ptr<const void> pin_;
};

}  // namespace

std::unique_ptr<Medium> NewOverlayMedium(BlobRedundancyManager& blobs,
                                         std::shared_ptr<OverlayFileSystem> files,
                                         std::shared_ptr<const void> pin) {
  return std::make_unique<OverlayMedium>(blobs, std::move(files), std::move(pin));
}

}  // namespace themis
