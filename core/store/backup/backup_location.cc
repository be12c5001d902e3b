#include "core/store/backup/backup_location.h"

#include <charconv>

#include "core/blob/format/label.h"
#include "core/blob/target/directory_target.h"
#include "core/blob/target/s3/s3_bucket.h"
#include "core/store/backup/bucket_file_system.h"
#include "core/store/backup/fenced_file_system.h"

namespace themis {
namespace {

constexpr const char* kBackupLabel = "themisdb-backups";
constexpr std::string_view kFormatField = "format ";
constexpr std::string_view kStoreField = "\nstore ";
constexpr uint64_t kLocationFormat = 1;
constexpr size_t kMaxLabelBytes = 4096;

Folder RootOf(const BackupPlace& place, SharedCatalog* cluster) {
  const std::string name = place.name();
  const std::shared_ptr<rocksdb::FileSystem> files =
      place.bucket ? NewBucketFileSystem(*place.bucket, name) : rocksdb::FileSystem::Default();
  return {cluster != nullptr ? FencedBy(*cluster, files) : files, name};
}

// Takes a field's name and number off the front.
bool TakeField(std::string_view& text, std::string_view field, uint64_t& number) {
  if (!text.starts_with(field)) return false;
  const auto [end, error] =
      std::from_chars(text.data() + field.size(), text.data() + text.size(), number);
  text.remove_prefix(end - text.data());
  return error == std::errc();
}

Status CreateBucketIfMissing(const S3Options& options) {
  S3Bucket bucket(options);
  THEMIS_TRY(bucket.RenewCredentials());
  const Status found = bucket.Probe();
  return !found && found.error().code() == Code::kNotFound ? bucket.Create() : found;
}

}  // namespace

BackupLocation::BackupLocation(const BackupPlace& place, SharedCatalog* cluster)
    : place_(place), in_cluster_(cluster != nullptr), root_(RootOf(place, cluster)) {}

Result<Version> BackupLocation::ReadOwner() const {
  if (place_.bucket) {
    S3Bucket bucket(*place_.bucket);
    THEMIS_TRY(bucket.RenewCredentials());
    THEMIS_TRY(bucket.Probe());
  }
  THEMIS_ASSIGN(const std::string label, root_.Read(kBackupLabel, kMaxLabelBytes));
  std::string_view rest = label;
  uint64_t format = 0;
  Version owner = 0;
  if (TakeField(rest, kFormatField, format) && format > kLocationFormat) {
    return Error(Code::kUnsupportedFormat,
                 "the backups in {} are in format {}, and this release reads format {}; use a "
                 "newer release",
                 name(), format, kLocationFormat);
  }
  if (TakeField(rest, kStoreField, owner) && rest == "\n") return owner;
  return Error(Code::kDataLost, "{} is cut short or damaged; copy it again from the original",
               root_.PathOf(kBackupLabel));
}

// BackupEngine sweeps its directories, so they must not be someone else's.
Status BackupLocation::CheckUnused() const {
  THEMIS_ASSIGN(const std::vector<std::string> names, root_.Names());
  if (std::ranges::count(names, kLabelFile) + std::ranges::count(names, "CURRENT") > 0) {
    return Error(Code::kAlreadyExists, "{} holds a store's data; give backups a place of their own",
                 name());
  }
  for (const char* used : {"meta", "private", "shared", "shared_checksum", "wal", "versions"}) {
    THEMIS_ASSIGN(const std::vector<std::string> files, root_.Sub(used).Names());
    if (files.empty()) continue;
    return Error(Code::kAlreadyExists,
                 "{} holds files that are not known to be this store's backups; choose an empty "
                 "place",
                 root_.PathOf(used));
  }
  return {};
}

Status BackupLocation::Claim(Version owner, bool on_request) {
  const std::lock_guard lock(mutex_);
  const Result<Version> found = ReadOwner();
  if (!found && found.error().code() != Code::kNotFound) return found.error();
  if (found && *found != owner) {
    return Error(Code::kAlreadyExists,
                 "{} holds the backups of another store; choose another place, or empty it",
                 name());
  }
  if (!found && claimed_ && !on_request) {
    return Error(Code::kUnavailable,
                 "the backups in {} have gone; bring them back, or take a backup to begin anew",
                 name());
  }
  if (!found && place_.bucket) THEMIS_TRY(CreateBucketIfMissing(*place_.bucket));
  if (!found) THEMIS_TRY(CheckUnused());
  if (!place_.bucket && (!lock_ || !found)) {
    lock_.reset();
    std::shared_ptr<Target> directory = NewDirectoryTarget(name(), in_cluster_);
    if (const Status locked = directory->Attach(/*create=*/true); !locked) {
      const bool is_taken = locked.error().code() == Code::kAlreadyExists;
      return is_taken ? locked : locked.error().As(Code::kUnavailable);
    }
    lock_ = std::move(directory);
  }
  if (!found) {
    THEMIS_TRY(root_.Write(kBackupLabel, fmt::format("{}{}{}{}\n", kFormatField, kLocationFormat,
                                                     kStoreField, owner)));
  }
  claimed_ = true;
  return {};
}

}  // namespace themis
