#include "core/blob/target/s3/s3_target.h"

#include <algorithm>
#include <atomic>
#include <future>
#include <optional>

#include "core/base/log.h"
#include "core/blob/target/s3/page_cache.h"
#include "core/blob/target/s3/s3_bucket.h"

namespace themis {
namespace {

// The least that S3 allows. A writer holds one part in memory.
constexpr size_t kPartBytes = 5 << 20;
// A request takes about as long for this much as for one block.
constexpr size_t kPageBytes = 128 << 10;
constexpr size_t kMaxPagesAtOnce = 64;

// A start does not wait long for a bucket, and nor do the other buckets.
constexpr std::chrono::milliseconds kFirstProbeWait(3000);
constexpr std::chrono::milliseconds kLaterProbeWait(100);

// Readers, writers and probes may outlive the target.
struct S3State {
  explicit S3State(const S3Options& options) : bucket(options), cache(options.cache_bytes) {}

  S3Bucket bucket;
  PageCache cache;
  std::mutex mutex;
  std::vector<S3Upload> abandoned;
};

class S3Writer final : public TargetWriter {
 public:
  S3Writer(std::shared_ptr<S3State> state, std::string name)
      : state_(std::move(state)), name_(std::move(name)) {}

  // It may run on any thread, so it leaves the abort to the target.
  ~S3Writer() override {
    const std::lock_guard lock(state_->mutex);
    if (upload_) state_->abandoned.push_back(*upload_);
  }

  Status Append(std::string_view bytes) override {
    THEMIS_CHECK(!ended_);
    size_bytes_ += bytes.size();
    while (!bytes.empty()) {
      if (part_.size() == kPartBytes) THEMIS_TRY(SendPart());
      if (size_bytes_ > kPartBytes / 4) part_.reserve(kPartBytes);
      const std::string_view piece = bytes.substr(0, kPartBytes - part_.size());
      part_.append(piece);
      bytes.remove_prefix(piece.size());
    }
    return {};
  }

  Status Sync() override {
    if (!ended_) ended_ = End();
    return *ended_;
  }

 private:
  Status SendPart() {
    if (!upload_) {
      THEMIS_ASSIGN(upload_, state_->bucket.BeginUpload(name_));
    }
    THEMIS_ASSIGN(std::string etag, state_->bucket.PutPart(*upload_, etags_.size() + 1, part_));
    etags_.push_back(std::move(etag));
    part_.clear();
    return {};
  }

  Status End() {
    if (!upload_) return state_->bucket.Put(name_, part_);
    THEMIS_TRY(SendPart());
    THEMIS_TRY(state_->bucket.CompleteUpload(*upload_, etags_, size_bytes_));
    upload_.reset();
    return {};
  }

  const std::shared_ptr<S3State> state_;
  const std::string name_;
  std::string part_;
  uint64_t size_bytes_ = 0;
  std::optional<S3Upload> upload_;
  std::vector<std::string> etags_;
  std::optional<Status> ended_;
};

class S3Reader final : public TargetReader {
 public:
  S3Reader(std::shared_ptr<S3State> state, std::string name)
      : state_(std::move(state)), name_(std::move(name)), file_(state_->cache.NewFile()) {}
  ~S3Reader() override { state_->cache.Forget(file_); }

  Result<size_t> Read(uint64_t offset, size_t size, char* out) const override {
    size_t done = 0;
    for (bool ended = false; done < size && !ended;) {
      const uint64_t first = (offset + done) / kPageBytes;
      const size_t skipped = (offset + done) % kPageBytes;
      size_t pages = 1;
      PageCache::Page bytes = state_->cache.Find(file_, first);
      if (!bytes) {
        pages = std::min((offset + size - 1) / kPageBytes + 1 - first, kMaxPagesAtOnce);
        THEMIS_ASSIGN(bytes, Fetch(first, pages));
      }
      done += bytes->copy(out + done, size - done, std::min(skipped, bytes->size()));
      ended = bytes->size() < pages * kPageBytes;
    }
    return done;
  }

  bool ReadIfCached(uint64_t offset, size_t size, char* out) const override {
    for (size_t done = 0; done < size;) {
      const size_t skipped = (offset + done) % kPageBytes;
      const PageCache::Page page = state_->cache.Find(file_, (offset + done) / kPageBytes);
      if (!page || page->size() <= skipped) return false;
      done += page->copy(out + done, size - done, skipped);
    }
    return true;
  }

  void DropCache() const override { state_->cache.Forget(file_); }

 private:
  Result<PageCache::Page> Fetch(uint64_t first, size_t pages) const {
    THEMIS_ASSIGN(std::string bytes,
                  state_->bucket.Get(name_, first * kPageBytes, pages * kPageBytes));
    for (size_t at = 0; at < bytes.size(); at += kPageBytes) {
      state_->cache.Insert(file_, first + at / kPageBytes,
                           std::make_shared<std::string>(bytes, at, kPageBytes));
    }
    return std::make_shared<const std::string>(std::move(bytes));
  }

  const std::shared_ptr<S3State> state_;
  const std::string name_;
  const uint64_t file_;
};

class S3Target final : public Target {
 public:
  explicit S3Target(const S3Options& options) : state_(std::make_shared<S3State>(options)) {}

  const std::string& location() const override { return state_->bucket.location(); }
  bool is_bucket() const override { return true; }

  Status Attach(bool create) override {
    THEMIS_TRY(state_->bucket.RenewCredentials());
    may_have_stale_uploads_ = true;
    if (create) THEMIS_TRY(state_->bucket.Create());
    if (!probe_.valid()) {
      probe_ = std::async(std::launch::async, [state = state_] { return state->bucket.Probe(); });
    }
    const auto wait = last_probe_ || create ? kFirstProbeWait : kLaterProbeWait;
    if (probe_.wait_for(wait) == std::future_status::ready) {
      last_probe_ = probe_.get();
    } else if (last_probe_) {
      last_probe_ = Error(Code::kUnavailable, "{} gives no answer", location());
    }
    return last_probe_;
  }

  void Detach() override {}

  // The caller goes on to read the label, which shows whether the bucket answers.
  Status CheckAttached() override {
    THEMIS_TRY(state_->bucket.RenewCredentials());
    std::unique_lock lock(state_->mutex);
    if (state_->abandoned.empty()) return {};
    const S3Upload upload = std::move(state_->abandoned.back());
    state_->abandoned.pop_back();
    lock.unlock();
    Ignore(state_->bucket.AbortUpload(upload));  // or it goes after the next Attach()
    return {};
  }

  Result<std::unique_ptr<TargetWriter>> Create(const std::string& name) override {
    return std::unique_ptr<TargetWriter>(std::make_unique<S3Writer>(state_, name));
  }
  // A missing object shows at the first read.
  Result<std::unique_ptr<TargetReader>> Open(const std::string& name) override {
    return std::unique_ptr<TargetReader>(std::make_unique<S3Reader>(state_, name));
  }
  Status Remove(const std::string& name) override { return state_->bucket.Remove(name); }
  Result<std::vector<TargetEntry>> List() override { return state_->bucket.List(); }
  Status SyncNames() override { return {}; }

  Result<std::unique_ptr<TargetWriter>> Replace(const std::string& name,
                                                std::string_view bytes) override {
    THEMIS_TRY(state_->bucket.Put(name, bytes));
    // The first write is the label: the prefix is known to be ours, and no upload has begun.
    if (may_have_stale_uploads_.exchange(false)) AbortStaleUploads();
    return std::unique_ptr<TargetWriter>();
  }

  Result<TargetSpace> Space() override { return TargetSpace(); }

 private:
  // The parts that a crash or an outage left behind are invisible, but paid for.
  void AbortStaleUploads() {
    const Status aborted = [&]() -> Status {
      THEMIS_ASSIGN(const std::vector<S3Upload> uploads, state_->bucket.ListUploads());
      for (const S3Upload& upload : uploads) THEMIS_TRY(state_->bucket.AbortUpload(upload));
      return {};
    }();
    if (!aborted) LogWarning("cannot clear unfinished uploads: {}", aborted.error().message());
  }

  const std::shared_ptr<S3State> state_;
  std::future<Status> probe_;
  Status last_probe_;
  std::atomic<bool> may_have_stale_uploads_ = false;
};

}  // namespace

std::shared_ptr<Target> NewS3Target(const S3Options& options) {
  return std::make_shared<S3Target>(options);
}

}  // namespace themis
