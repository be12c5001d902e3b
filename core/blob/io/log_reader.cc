#include "core/blob/io/log_reader.h"

#include "core/base/log.h"
#include "core/blob/catalog/quorum.h"
#include "core/blob/target/io_group.h"

namespace themis {
namespace {

constexpr size_t kWindowBytes = 256 << 10;

}  // namespace

LogReader::LogReader(BlobContext& context, BlobPtr blob, uint64_t offset)
    : context_(context),
      blob_(std::move(blob)),
      seed_(ChecksumSeed(blob_->HeaderOf(context.store(), 0))),
      offset_(offset) {
  const RosterPtr roster = context.roster();
  for (const Fragment& fragment : blob_->fragments) {
    copies_.push_back({fragment, roster->DiskOf(fragment.member)});
    if (!context.Keeps(Safeguard::kMergeLogCopies) && copies_.back().disk) break;
  }
}

Result<std::string_view> LogReader::BytesAt(Copy& copy, uint64_t offset) {
  if (!copy.disk) return Error(Code::kUnavailable, "the copy is absent");
  const uint64_t end = copy.start + copy.window.size();
  if (offset < copy.start || (!copy.ends_file && offset + kMaxFrameBytes > end)) {
    const auto read = [&](size_t size) {
      const auto step = [disk = copy.disk, name = FragmentFileName(blob_->id, copy.fragment.id),
                         offset, size](Target&) -> Result<std::string> {
        THEMIS_ASSIGN(const auto file, disk->OpenShared(name));
        std::string bytes(size, '\0');
        THEMIS_ASSIGN(const size_t got, file->Read(offset, size, bytes.data()));
        bytes.resize(got);
        return bytes;
      };
      Result<std::string> bytes = FetchFrom<std::string>(copy.disk, IoKind::kRead, step);
      if (bytes) copy.ends_file = bytes->size() < size;
      return bytes;
    };
    Result<std::string> bytes = read(kWindowBytes);
    if (!bytes) bytes = read(kMaxFrameBytes);  // the bad sector may lie further on
    if (!bytes && bytes.error().code() == Code::kNotFound) {
      context_.findings().NoteFragment(copy.fragment.id, Damage::kAbsent);
      lacking_.insert(copy.fragment.id);
      copy.disk = nullptr;
    }
    THEMIS_ASSIGN(copy.window, std::move(bytes));
    copy.start = offset;
  }
  return std::string_view(copy.window).substr(std::min(offset - copy.start, copy.window.size()));
}

std::optional<std::string_view> LogReader::Next(bool check_all) {
  if (blob_->form == BlobForm::kClosedLog && offset_ >= blob_->stored_bytes) return std::nullopt;
  std::optional<std::string_view> found;
  for (Copy& copy : copies_) {
    const Result<std::string_view> bytes = BytesAt(copy, offset_);
    const auto frame = bytes ? FrameAt(seed_, offset_, *bytes) : std::nullopt;
    if (!found) found = frame;
    if (found && !check_all) break;
    if (!frame && check_all && copy.disk && copy.disk->alive() &&
        lacking_.insert(copy.fragment.id).second) {
      context_.findings().CountChecksumErrors(copy.fragment.member, 1);
      context_.findings().NoteFragment(copy.fragment.id, Damage::kRotten);
    }
  }
  if (found) offset_ += found->size();
  return found;
}

Result<bool> LogReader::HasMarkAhead(Copy& copy) {
  // A copy that does not even reach its first frame has been cut short, and tells nothing.
  THEMIS_ASSIGN(const std::string_view header, BytesAt(copy, 0));
  if (header.size() < kHeaderBytes) return Error(Code::kCorruption, "the copy is cut short");
  for (uint64_t offset = offset_;;) {
    THEMIS_ASSIGN(const std::string_view bytes, BytesAt(copy, offset));
    if (ContainsMark(seed_, offset, bytes)) return true;
    // Next() may have passed over this copy for a read error that has cleared since.
    if (offset == offset_ && FrameAt(seed_, offset, bytes))
      return Error(Code::kIoError, "unsteady");
    if (copy.ends_file) return false;
    offset += bytes.size() - kFrameHeaderBytes;
  }
}

Status LogReader::CheckEnd() {
  if (!context_.Keeps(Safeguard::kMergeLogCopies)) return {};
  const bool closed = blob_->form == BlobForm::kClosedLog;
  if (closed && (offset_ >= blob_->stored_bytes || blob_->size_bytes == 0)) return {};
  bool gap = closed || offset_ < blob_->stored_bytes;
  bool torn = false;
  MemberSet absent;
  for (Copy& copy : copies_) {
    const Result<bool> mark = HasMarkAhead(copy);
    if (!mark) absent.insert(copy.fragment.member);
    gap = gap || mark.value_or(false);
    torn = torn || (mark && BytesAt(copy, offset_).value_or("").size() > kFrameHeaderBytes);
  }
  const std::string names = DescribeMembers(*context_.catalog().state()->membership, absent);
  if (absent.size() == copies_.size()) {
    return Error(Code::kDataLost, "no copy of {} can be read; it needs one of: {}", blob_->file,
                 names);
  }
  if (gap) {
    return Error(Code::kDataLost, "{} is damaged at byte {} in every copy in sight{}", blob_->file,
                 offset_, absent.empty() ? "" : "; it needs one of: " + names);
  }
  if (blob_->weakest_quorum > 0 && std::ssize(absent) >= blob_->weakest_quorum) {
    return Error(Code::kOutcomeUnknown,
                 "writes to {} were acknowledged after {} of its copies had synced, so some may "
                 "exist only on: {}",
                 blob_->file, blob_->weakest_quorum, names);
  }
  if (torn)
    LogWarning("{} ends in a torn write at byte {}, as after a power cut; it is dropped",
               blob_->file, offset_);
  return {};
}

}  // namespace themis
