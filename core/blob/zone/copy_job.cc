#include "core/blob/zone/copy_job.h"

#include <array>

#include "core/base/thread_pool.h"
#include "core/blob/io/blob_reader.h"
#include "core/blob/io/sealed_writer.h"
#include "core/blob/repair/verifier.h"

namespace themis {
namespace {

constexpr size_t kBlobsAtOnce = 3;
constexpr size_t kStepBytes = 1 << 20;

}  // namespace

CopyJob::CopyJob(BlobContext& context, std::vector<BlobPtr> blobs, const RosterEntry& bucket)
    : context_(context), blobs_(std::move(blobs)), bucket_(bucket.member) {
  const std::shared_ptr<const BlobSettings> settings = context.settings();
  const auto tier = settings->policies.tiers.find(bucket.tier);
  compress_ = tier != settings->policies.tiers.end() && tier->second.compress;
  while (workers_.size() < std::min(kBlobsAtOnce, blobs_.size())) {
    workers_.emplace_back([this](const std::stop_token& stop) { Work(stop); });
  }
}

bool CopyJob::WaitFor(std::chrono::milliseconds timeout) {
  std::unique_lock lock(mutex_);
  return progress_.wait_for(lock, timeout, [&] { return done_ == blobs_.size(); });
}

Status CopyJob::End() {
  for (std::jthread& worker : workers_) worker.request_stop();
  workers_.clear();
  return outcome_;
}

// One blob that cannot be read does not keep the others from being copied.
void CopyJob::Work(const std::stop_token& stop) {
  NameThisThread("zone-copy");
  for (size_t i = next_++; i < blobs_.size(); i = next_++) {
    Status copied = CheckNotCancelled(stop);
    if (copied) copied = Copy(blobs_[i], stop);
    const std::lock_guard lock(mutex_);
    if (outcome_) outcome_ = std::move(copied);
    ++done_;
    progress_.notify_all();
  }
}

Status CopyJob::Copy(const BlobPtr& blob, const std::stop_token& stop) {
  if (context_.survey().IsLost(*blob)) {
    return Error(Code::kDataLost, "{} is lost; attach its targets, or accept the loss", blob->file);
  }
  BlobRecord encoding = *blob;
  encoding.layout = Layout::Mirror(1);
  encoding.compressed = compress_;
  SealedWriter writer(context_, std::move(encoding), std::array{bucket_});
  BlobStream stream(context_, blob);
  std::string buffer(std::min<uint64_t>(blob->size_bytes + 1, kStepBytes), '\0');
  for (;;) {
    THEMIS_ASSIGN(const size_t read, stream.Read(buffer.size(), buffer.data()));
    if (read == 0) break;
    THEMIS_TRY(writer.Append({buffer.data(), read}));
    THEMIS_TRY(CheckNotCancelled(stop));
  }
  THEMIS_ASSIGN(BlobRecord written, writer.Finish(/*need_all=*/true));
  const BlobPtr copy = std::make_shared<BlobRecord>(std::move(written));
  THEMIS_TRY(VerifyNewFragments(context_, copy, std::array{0}));
  context_.counters().shipped_bytes += copy->FragmentBytes();

  const std::lock_guard lock(mutex_);
  claims_.emplace_back(context_, copy->id).Add(copy->fragments.front());
  copies_.push_back(copy);
  return {};
}

}  // namespace themis
