#include "core/blob/io/blob_reader.h"

#include <algorithm>

namespace themis {

BlobReader::BlobReader(BlobContext& context, const BlobPtr& blob, Purpose purpose)
    : context_(context),
      id_(blob->id),
      size_bytes_(blob->size_bytes),
      activity_(purpose == Purpose::kUse ? context.findings().ActivityOf(id_) : nullptr),
      blob_(blob) {}

std::shared_ptr<BlobReader::Encoding> BlobReader::Current() const {
  const uint64_t rings = context_.bell()->rings();
  const std::lock_guard lock(mutex_);
  const BlobPtr latest = context_.catalog().state()->Find(id_);
  if (encoding_ && rings == rings_ && (!latest || latest == blob_)) return encoding_;
  rings_ = rings;
  if (latest) blob_ = latest;
  const ReadPreference preference = context_.survey().PolicyOf(*blob_).read_preference;
  encoding_ = std::make_shared<Encoding>(context_, blob_, preference);
  return encoding_;
}

Result<size_t> BlobReader::Read(uint64_t offset, size_t size, char* out) const {
  if (offset >= size_bytes_) return 0;
  size = std::min(size, size_bytes_ - offset);
  if (activity_) {
    activity_->reads.fetch_add(1, std::memory_order_relaxed);
    activity_->last_read_ms.store(context_.clock().UnixMs(), std::memory_order_relaxed);
  }
  for (std::shared_ptr<Encoding> encoding = Current();;) {
    const StripeReader& stripes = encoding->stripes;
    const auto stored = [&](uint64_t at, size_t bytes, char* to) {
      return stripes.Read(at, bytes, to);
    };
    const Status read = stripes.blob()->compressed
                            ? encoding->chunks.Read(stored, offset, size, out)
                            : stored(offset, size, out);
    if (read) return size;
    // Its fragments may have been replaced during the read.
    const std::shared_ptr<Encoding> next = Current();
    if (next->stripes.blob()->fragments != stripes.blob()->fragments) {
      encoding = next;
    } else if (context_.follows() && !context_.catalog().state()->Find(id_)) {
      return Error(Code::kUnavailable, "the leader has replaced {}; try again",
                   stripes.blob()->file);
    } else {
      return read.error();
    }
  }
}

BlobStream::BlobStream(BlobContext& context, const BlobPtr& blob, Retirement::Hold hold)
    : hold_(std::move(hold)) {
  if (blob->form == BlobForm::kSealed) {
    sealed_.emplace(context, blob, BlobReader::Purpose::kUpkeep);
  } else if (blob->form == BlobForm::kSegmented) {
    segments_.emplace(context, blob);
  } else {
    log_.emplace(context, blob);
    if (context.shared() != nullptr) committed_bytes_ = blob->stored_bytes;
  }
}

void BlobStream::NextFrame() {
  if (segments_) {
    Result<std::string> segment = segments_->Next();
    if (segment) frame_ = segment_ = std::move(*segment);
    if (frame_.empty()) end_ = segment ? Status() : segment.error();
  } else if (committed_bytes_ && log_->offset() >= *committed_bytes_) {
    end_ = Status();
  } else if (const std::optional<std::string_view> frame = log_->Next()) {
    frame_ = frame->substr(kFrameHeaderBytes);
  } else {
    end_ = log_->CheckEnd();
  }
}

Result<size_t> BlobStream::Read(size_t size, char* out) {
  if (sealed_) {
    THEMIS_ASSIGN(const size_t read, sealed_->Read(offset_, size, out));
    offset_ += read;
    return read;
  }
  size_t done = 0;
  while (done < size && !end_) {
    if (!frame_.empty()) {
      const size_t part = frame_.copy(out + done, size - done);
      frame_.remove_prefix(part);
      done += part;
    } else {
      NextFrame();
    }
  }
  if (done == 0 && end_) THEMIS_TRY(*end_);
  return done;
}

}  // namespace themis
