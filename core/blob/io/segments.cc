#include "core/blob/io/segments.h"

#include "core/blob/catalog/quorum.h"
#include "core/blob/target/io_group.h"

namespace themis {
namespace {

constexpr size_t kMaxTailSegments = 16;
constexpr size_t kFullBytes = 1 << 20;  // a segment of this size is never rewritten
constexpr size_t kMaxSegmentBytes = 4 << 20;
constexpr size_t kFetchSegments = 12;
constexpr size_t kFetchBytes = 16 << 20;

// The frames are bound to the segment's place in the log, and the header to its name.
std::string EncodeSegment(const FragmentHeader& header, uint64_t start, std::string_view bytes) {
  std::string frames;
  AppendFrames(ChecksumSeed(header), start, bytes, frames);
  return EncodeHeader(header) + frames;
}

Result<std::string> DecodeSegment(const FragmentHeader& header, uint64_t start,
                                  std::string_view file) {
  if (!file.starts_with(EncodeHeader(header))) return Error(Code::kCorruption, "a bad header");
  const uint32_t seed = ChecksumSeed(header);
  std::string bytes;
  for (file.remove_prefix(kHeaderBytes); !file.empty();) {
    const std::optional<std::string_view> frame = FrameAt(seed, start, file);
    if (!frame) return Error(Code::kCorruption, "a bad frame");
    bytes += frame->substr(kFrameHeaderBytes);
    start += frame->size();
    file.remove_prefix(frame->size());
  }
  return bytes;
}

}  // namespace

BlobRecord EmptySegmentedLog(BlobRecord log) {
  log.form = BlobForm::kSegmented;
  log.size_bytes = log.stored_bytes = 0;
  log.compressed = false;
  log.layout = Layout::Mirror(1);
  log.fragments.clear();
  log.weakest_quorum = 0;
  return log;
}

Result<BlobRecord> SegmentWriter::Append(BlobContext& context, BlobRecord log,
                                         std::string_view bytes, MemberId bucket,
                                         FragmentClaims& claims) {
  if (bytes.empty()) return log;
  const DiskPtr disk = context.roster()->DiskOf(bucket);
  if (!disk) return Error(Code::kUnavailable, "the bucket for {} is offline", log.file);
  const bool merge =
      tail_segments_ >= kMaxTailSegments || tail_.size() + bytes.size() >= kFullBytes;
  std::string merged;
  if (merge && !tail_.empty()) {
    bytes = merged.append(tail_).append(bytes);
    log.fragments.resize(log.fragments.size() - tail_segments_);
    log.size_bytes -= tail_.size();
  }

  IoGroup group(IoKind::kWrite);
  size_t lanes = 0;
  for (size_t at = 0; at < bytes.size(); at += kMaxSegmentBytes, ++lanes) {
    const std::string_view part = bytes.substr(at, kMaxSegmentBytes);
    log.fragments.push_back(claims.Add(bucket));
    log.fragments.back().segment_bytes = part.size();
    const FragmentHeader header =
        log.HeaderOf(context.store(), static_cast<int>(log.fragments.size()) - 1);
    group.Post(group.AddLane(disk),
               [header, file = EncodeSegment(header, log.size_bytes, part)](Target& target) {
                 return WriteWholeFile(target, FragmentFileName(header.blob, header.id), file);
               });
    log.size_bytes += part.size();
  }
  group.Wait();
  for (size_t lane = 0; lane < lanes; ++lane) THEMIS_TRY(group.status(lane));

  log.stored_bytes = log.size_bytes;
  if (merge) {
    tail_.clear();
    tail_segments_ = 0;
  }
  if (bytes.size() < kFullBytes) {
    tail_.append(bytes);
    ++tail_segments_;
  }
  return log;
}

SegmentReader::SegmentReader(BlobContext& context, BlobPtr log, uint64_t offset)
    : context_(context), log_(std::move(log)) {
  const std::vector<Fragment>& segments = log_->fragments;
  while (next_ < segments.size() && start_ + segments[next_].segment_bytes <= offset) {
    start_ += segments[next_++].segment_bytes;
  }
  skip_ = offset - start_;
}

Result<std::string> SegmentReader::Next() {
  if (fetched_.empty()) FetchAhead();
  if (fetched_.empty()) return std::string();
  if (!fetched_.front()) return fetched_.front().error();
  std::string bytes = std::move(*fetched_.front());
  fetched_.pop_front();
  bytes.erase(0, std::exchange(skip_, 0));
  return bytes;
}

void SegmentReader::FetchAhead() {
  const RosterPtr roster = context_.roster();
  const size_t first = next_;
  const uint64_t first_start = start_;
  IoGroup group(IoKind::kRead);
  std::vector<std::shared_ptr<std::string>> contents;
  while (next_ < log_->fragments.size() && contents.size() < kFetchSegments &&
         start_ - first_start < kFetchBytes) {
    const Fragment& segment = log_->fragments[next_];
    const DiskPtr disk = roster->DiskOf(segment.member);
    if (!disk) break;
    group.Post(
        group.AddLane(disk),
        [header = log_->HeaderOf(context_.store(), static_cast<int>(next_)), start = start_,
         size = log_->BytesOf(segment),
         out = contents.emplace_back(std::make_shared<std::string>())](Target& target) -> Status {
          THEMIS_ASSIGN(const auto file, target.Open(FragmentFileName(header.blob, header.id)));
          std::string bytes(size, '\0');
          THEMIS_TRY(file->Read(0, size, bytes.data()));
          THEMIS_ASSIGN(*out, DecodeSegment(header, start, bytes));
          return {};
        });
    start_ += segment.segment_bytes;
    ++next_;
  }
  group.Wait();

  const auto holder = [&](size_t index) {
    return DescribeMembers(*context_.catalog().state()->membership,
                           {log_->fragments[index].member});
  };
  if (contents.empty() && next_ < log_->fragments.size()) {
    fetched_.emplace_back(Error(Code::kUnavailable, "{} is out of reach until {} is back",
                                log_->file, holder(next_)));
  }
  for (size_t lane = 0; lane < contents.size(); ++lane) {
    const Status read = group.status(lane);
    if (read) {
      fetched_.emplace_back(std::move(*contents[lane]));
    } else if (read.error().code() == Code::kNotFound || read.error().code() == Code::kCorruption) {
      fetched_.emplace_back(Error(Code::kDataLost,
                                  "the segment {} of {} is missing or damaged in {}",
                                  FragmentFileName(log_->id, log_->fragments[first + lane].id),
                                  log_->file, holder(first + lane)));
    } else {
      fetched_.emplace_back(read.error().Within(log_->file).As(Code::kUnavailable));
    }
  }
}

}  // namespace themis
