#include "core/blob/io/log_cursor.h"

#include "core/blob/io/blob_reader.h"

namespace themis {
namespace {

constexpr size_t kBatchBytes = 4'000'000;

}  // namespace

Status LogCursor::Advance(BlobContext& context, const BlobPtr& log, const Consumer& consume) {
  if (log->form == BlobForm::kOpenLog || log->form == BlobForm::kClosedLog) {
    return AdvanceInFrames(context, log, consume);
  }
  SegmentReader segments(context, log, offset_);
  while (offset_ < log->size_bytes) {
    std::string bytes;
    if (log->form == BlobForm::kSegmented) {
      THEMIS_ASSIGN(bytes, segments.Next());
    } else {
      bytes.resize(std::min(kBatchBytes, log->size_bytes - offset_));
      const BlobReader reader(context, log, BlobReader::Purpose::kUpkeep);
      THEMIS_TRY(reader.Read(offset_, bytes.size(), bytes.data()));
    }
    THEMIS_TRY(consume(bytes));
    offset_ += bytes.size();
  }
  return {};
}

Status LogCursor::AdvanceInFrames(BlobContext& context, const BlobPtr& log,
                                  const Consumer& consume) {
  LogReader reader(context, log, frame_offset_);
  while (reader.offset() < log->stored_bytes) {
    std::string bytes;
    while (reader.offset() < log->stored_bytes && bytes.size() < kBatchBytes) {
      const std::optional<std::string_view> frame = reader.Next();
      if (!frame) {
        return Error(Code::kUnavailable, "no copy of {} in sight has byte {}", log->file,
                     reader.offset());
      }
      bytes += frame->substr(kFrameHeaderBytes);
    }
    if (!bytes.empty()) THEMIS_TRY(consume(bytes));
    offset_ += bytes.size();
    frame_offset_ = reader.offset();
  }
  return {};
}

// Their names differ in a number alone.
bool IsEarlierLog(const BlobRecord& a, const BlobRecord& b) {
  return a.file.size() != b.file.size() ? a.file.size() < b.file.size() : a.file < b.file;
}

}  // namespace themis
