#include "core/blob/io/segmented_log.h"

#include <chrono>

#include "core/blob/io/segments.h"

namespace themis {
namespace {

constexpr size_t kMaxPendingBytes = 8 << 20;

class SegmentedLog final : public LogWriter {
 public:
  SegmentedLog(BlobContext& context, BlobRecord blob)
      : context_(context), id_(blob.id), blob_(std::move(blob)) {}

  BlobId id() const override { return id_; }
  uint64_t size() const override { return size_bytes_; }
  uint64_t stored_bytes() const override { return stored_bytes_; }
  bool is_open() const override { return open_; }
  bool failed() const override { return failed_; }
  int copies() override { return 1; }

  Status Append(std::string_view bytes) override {
    const std::lock_guard lock(mutex_);
    THEMIS_TRY(failure_);
    if (!open_) return Error(Code::kIoError, "{} is closed", blob_.file);
    pending_.append(bytes);
    size_bytes_ += bytes.size();
    return pending_.size() >= kMaxPendingBytes ? Flush() : Status();
  }

  Status Sync(WriteConcern /*concern*/) override {
    const auto started = std::chrono::steady_clock::now();
    THEMIS_TRY(Level());
    context_.counters().replication_latency.Observe(
        std::chrono::duration<double>(std::chrono::steady_clock::now() - started).count());
    return {};
  }

  Status Close() override {
    const std::lock_guard lock(mutex_);
    open_ = false;
    return Flush();
  }

  Result<uint64_t> Level() override {
    const std::lock_guard lock(mutex_);
    THEMIS_TRY(Flush());
    return stored_bytes_.load();
  }

  // There is one copy, so none can fall behind, and there is no other to mend it from.
  Status CatchUp() override { return {}; }
  Status Mend(std::span<const MemberId> /*targets*/) override { return {}; }

 private:
  Status Flush() {
    if (!failure_ || pending_.empty()) return failure_;
    failure_ = Store();
    pending_.clear();
    failed_ = !failure_;
    open_ = open_ && !failed_;
    return failure_;
  }

  Status Store() {
    FragmentClaims claims(context_, id_);
    Result<BlobRecord> longer = Error(Code::kUnavailable, "no bucket is online for {}", blob_.file);
    // A bucket that fails is no candidate the next time round.
    for (int tries = 0; tries < 2 && !longer; ++tries) {
      const Survey survey = context_.survey();
      const Placement placement = survey.PlaceNew(survey.PolicyOf(blob_), id_);
      if (placement.targets.empty()) break;
      longer = segments_.Append(context_, blob_, pending_, placement.targets.front(), claims);
    }
    THEMIS_ASSIGN(blob_, std::move(longer));
    THEMIS_TRY(context_.Commit([&](const CatalogState& state) -> Result<CatalogChange> {
      const BlobPtr current = state.Find(id_);
      if (!current) return CatalogChange();  // it was removed
      BlobRecord blob = *current;
      blob.fragments = blob_.fragments;
      blob.size_bytes = blob.stored_bytes = blob_.size_bytes;
      return CatalogChange::Put(std::move(blob));
    }));
    stored_bytes_ = blob_.size_bytes;
    return {};
  }

  BlobContext& context_;
  const BlobId id_;
  std::atomic<bool> open_ = true;
  std::atomic<bool> failed_ = false;
  std::atomic<uint64_t> size_bytes_ = 0;
  std::atomic<uint64_t> stored_bytes_ = 0;

  std::mutex mutex_;
  BlobRecord blob_;
  SegmentWriter segments_;
  std::string pending_;
  Status failure_;
};

}  // namespace

Result<std::shared_ptr<LogWriter>> CreateSegmentedLog(BlobContext& context, std::string file,
                                                      BlobType type) {
  const Policy policy = context.survey().book->Resolve({type});
  const BlobRecord blob =
      EmptySegmentedLog(context.NewBlob(std::move(file), {type}, policy, policy.tier));
  THEMIS_TRY(context.Commit([&](const CatalogState&) { return CatalogChange::Put(blob); }));
  return std::make_shared<SegmentedLog>(context, blob);
}

}  // namespace themis
