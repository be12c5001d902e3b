#include "core/store/backup/wal_archive.h"

#include <charconv>

#include "core/base/coding.h"
#include "core/blob/format/fragment_format.h"
#include "core/store/wal_reader.h"

namespace themis {
namespace {

constexpr std::string_view kSegmentMagic = "ThemisDB commits";
constexpr uint8_t kSegmentFormat = 1;
constexpr size_t kChecksumBytes = sizeof(uint32_t);
constexpr size_t kSegmentBytes = 8 << 20;  // one is put together in memory
constexpr const char* kNewestFile = "newest";
// A read that fails takes this much of the WAL with it.
constexpr size_t kWalReadBytes = 4 * kWalBlockBytes;

// Cuts a WAL's records into segments.
class SegmentWriter {
 public:
  explicit SegmentWriter(const Folder& folder) : folder_(folder) {}

  // If it fails because a segment could not be written, so does End().
  Status Add(std::string record) {
    const rocksdb::WriteBatch batch(std::move(record));
    THEMIS_ASSIGN(const std::optional<LoggedCommit> commit, DecodeCommit(batch));
    if (!commit) return {};
    if (commit->mark.previous != segment_.last || bytes_.size() >= kSegmentBytes) THEMIS_TRY(End());
    if (bytes_.empty()) {
      bytes_ = kSegmentMagic;
      PutFixed(bytes_, kSegmentFormat);
      segment_ = {commit->mark.previous, commit->mark.version};
    }
    segment_.last = commit->mark.version;
    PutSized(bytes_, batch.Data());
    return {};
  }

  Status End() {
    if (bytes_.empty()) return written_;
    PutFixed(bytes_, Crc32c(bytes_));
    written_ = folder_.Write(segment_.name(), std::exchange(bytes_, {}));
    return written_;
  }

  Version last() const { return segment_.last; }

 private:
  const Folder& folder_;
  ArchiveSegment segment_;
  std::string bytes_;
  Status written_;
};

Status VisitCommits(ByteReader records, const ArchiveSegment& segment,
                    const WalArchive::Visit& visit) {
  Version last = segment.previous;
  while (!records.done()) {
    const rocksdb::WriteBatch batch{std::string(records.Sized())};
    THEMIS_ASSIGN(const std::optional<LoggedCommit> commit, DecodeCommit(batch));
    if (!commit || commit->mark.previous != last) break;
    last = commit->mark.version;
    THEMIS_TRY(visit(*commit));
  }
  if (records.done() && last == segment.last) return {};
  return Error(Code::kDataLost, "the archived log {} does not hold the commits that its name says",
               segment.name());
}

}  // namespace

Result<std::vector<ArchiveSegment>> WalArchive::Segments() const {
  THEMIS_ASSIGN(const Folder::Sizes files, folder_.List());
  std::vector<ArchiveSegment> segments;
  for (const auto& [name, size] : files) {
    if (const std::optional<ArchiveSegment> segment = ArchiveSegment::FromName(name)) {
      segments.emplace_back(*segment).size_bytes = size;
    }
  }
  return segments;
}

Result<Version> WalArchive::Newest() const {
  const Result<std::string> text = folder_.Read(kNewestFile, /*limit=*/32);
  if (!text && text.error().code() == Code::kNotFound) return 0;
  if (!text) return text.error();
  Version newest = 0;
  std::from_chars(text->data(), text->data() + text->size(), newest);
  return newest;
}

Status WalArchive::Read(const ArchiveSegment& segment, const Visit& visit) const {
  THEMIS_ASSIGN(const std::string bytes, folder_.Read(segment.name()));
  const std::string path = folder_.PathOf(segment.name());
  const std::string_view body =
      std::string_view(bytes).substr(0, bytes.size() - std::min(bytes.size(), kChecksumBytes));
  ByteReader in(body);
  if (in.Bytes(kSegmentMagic.size()) != kSegmentMagic ||
      Crc32c(body) != LoadFixed<uint32_t>(&bytes[body.size()])) {
    return Error(Code::kDataLost,
                 "the archived log {} is truncated or damaged: its checksum does not match", path);
  }
  if (const auto format = in.Fixed<uint8_t>(); format != kSegmentFormat) {
    return Error(Code::kUnsupportedFormat,
                 "{} is in format {}, and this release reads format {}; use a newer release", path,
                 format, kSegmentFormat);
  }
  return VisitCommits(in, segment, visit);
}

Result<Status> WalArchive::Add(const Folder& store, const std::string& wal) const {
  THEMIS_TRY(folder_.Create());
  SegmentWriter writer(folder_);
  WalReader reader([&](std::string record) { return writer.Add(std::move(record)); });
  Status read =
      store.Stream(wal, kWalReadBytes, [&](std::string_view blocks) { return reader.Add(blocks); });
  THEMIS_TRY(writer.End());
  if (writer.last() != 0) {
    THEMIS_TRY(folder_.Write(kNewestFile, fmt::format("{}\n", writer.last())));
  }
  return Result<Status>(tl::in_place, std::move(read));
}

Status WalArchive::RemoveBefore(Version version) const {
  THEMIS_ASSIGN(const Version newest, Newest());
  if (newest != 0 && newest < version) THEMIS_TRY(folder_.Remove(kNewestFile));
  THEMIS_ASSIGN(const std::vector<std::string> names, folder_.Names());

  for (const std::string& name : names) {
    const std::optional<ArchiveSegment> segment = ArchiveSegment::FromName(name);
    if (segment ? segment->last >= version : FinalNameOf(name) == name) continue;
    THEMIS_TRY(folder_.Remove(name));
  }
  return {};
}

}  // namespace themis
