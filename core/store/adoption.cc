#include "core/store/adoption.h"

#include <rocksdb/db.h>
#include <rocksdb/file_system.h>

#include <algorithm>
#include <filesystem>
#include <map>

#include "core/base/log.h"
#include "core/blob/target/io_group.h"
#include "core/store/blob_listener.h"
#include "core/store/rocks_status.h"
#include "core/store/system_records.h"
#include "core/store/tuning.h"
#include "core/store/wal_hold.h"

namespace themis {
namespace {

constexpr const char* kMarker = "ADOPTING";  // holds the database's IDENTITY
constexpr const char* kCurrent = "CURRENT";
constexpr const char* kIdentity = "IDENTITY";
constexpr size_t kCopyBytes = size_t{1} << 20;

using Classes = std::map<std::string, BlobClass>;

bool IsNumbered(std::string_view name, std::string_view prefix, std::string_view suffix) {
  if (!name.starts_with(prefix) || !name.substr(prefix.size()).ends_with(suffix)) return false;
  name = name.substr(prefix.size(), name.size() - prefix.size() - suffix.size());
  return !name.empty() && name.find_first_not_of("0123456789") == std::string_view::npos;
}

// Nothing for a file that is not RocksDB's, which is neither copied nor removed.
std::optional<BlobType> TypeByName(std::string_view name) {
  if (IsNumbered(name, "", ".log")) return BlobType::kWal;
  if (IsNumbered(name, "MANIFEST-", "")) return BlobType::kManifest;
  if (IsNumbered(name, "", ".sst") || IsNumbered(name, "", ".blob") ||
      IsNumbered(name, "OPTIONS-", "") || name == kCurrent || name == kIdentity) {
    return BlobType::kMetadata;
  }
  return std::nullopt;
}

// The class of each live table. Opening the database also recovers its WAL into tables.
Result<Classes> Classify(const std::string& path, const StoreOptions& store) {
  const Tuning tuning(store);
  const std::unique_ptr<rocksdb::Env> env = rocksdb::NewCompositeEnv(WithWalHold(
      rocksdb::FileSystem::Default(), store.hold_wals ? std::make_shared<WalHold>() : nullptr));
  rocksdb::DBOptions options = tuning.ForDatabase();
  options.env = env.get();
  options.create_if_missing = false;
  std::vector<std::string> names;
  THEMIS_TRY(FromRocks(rocksdb::DB::ListColumnFamilies(options, path, &names)));
  std::vector<rocksdb::ColumnFamilyDescriptor> families;
  for (const std::string& name : names) {
    const std::optional<FamilyInfo> family = ParseColumnFamilyName(name);
    if (!family) return Error(Code::kInvalidRequest, "it is another program's database");
    families.emplace_back(name, tuning.ForFamily(family->spec));
    families.back().options.disable_auto_compactions = true;
  }

  rocksdb::DB* opened = nullptr;
  std::vector<rocksdb::ColumnFamilyHandle*> raw_handles;
  THEMIS_TRY(FromRocks(rocksdb::DB::Open(options, path, families, &raw_handles, &opened)));
  const std::unique_ptr<rocksdb::DB> db(opened);
  const std::vector<std::unique_ptr<rocksdb::ColumnFamilyHandle>> handles(raw_handles.begin(),
                                                                          raw_handles.end());
  std::string format;
  const rocksdb::Status read = db->Get({}, kFormatKey, &format);
  if (!read.IsNotFound()) THEMIS_TRY(FromRocks(read));
  if (format != std::string(1, kStoreFormat)) {
    return Error(Code::kUnsupportedFormat,
                 "it is another program's database, or a newer release's");
  }

  return ClassesOfFiles(*db);
}

class Adoption {
 public:
  Adoption(BlobFiles& files, const RosterEntry& source) : files_(files), source_(source) {}

  Result<std::string> Identity() const {
    return FetchFrom<std::string>(source_.disk, IoKind::kRead,
                                  [](Target& target) { return ReadWholeFile(target, kIdentity); });
  }

  Status Mark() {
    THEMIS_ASSIGN(const std::string identity, Identity());
    THEMIS_ASSIGN(const std::unique_ptr<NewFile> marker, files_.Create(kMarker, {}));
    THEMIS_TRY(marker->Append(identity));
    return marker->Commit();
  }

  Status CopyAll(const StoreOptions& options) {
    THEMIS_ASSIGN(Classes classes, Classify(source_.location, options));
    THEMIS_ASSIGN(std::vector<std::string> names, PlainFiles());
    // An earlier attempt opened the database too, and so copied a WAL and MANIFEST that are gone.
    for (const std::string& name : files_.Names()) {
      if (name != kMarker && !std::count(names.begin(), names.end(), name)) {
        THEMIS_TRY(files_.Remove(name));
      }
    }
    LogInfo("adopting the {} files of the plain database in {}", names.size(), source_.location);
    std::erase(names, kCurrent);
    names.emplace_back(kCurrent);
    for (const std::string& name : names) {
      classes.try_emplace(name, BlobClass{TypeByName(name).value_or(BlobType::kMetadata)});
      if (IsCopied(name).value_or(false)) continue;
      // A file system without hard links makes the start wait for the copy.
      if (!IsShared(classes[name].type) && Link(name, classes[name])) continue;
      THEMIS_TRY(Copy(name, classes[name]));
      THEMIS_ASSIGN(const bool same, IsCopied(name));
      if (!same) return Error(Code::kCorruption, "the copy of {} reads back differently", name);
    }
    return {};
  }

  // CURRENT goes first, so that what is left is no database, and IDENTITY last, so that it is
  // found.
  Status RemovePlainFiles() {
    THEMIS_ASSIGN(std::vector<std::string> names, PlainFiles());
    std::erase(names, kIdentity);
    names.emplace_back("LOCK");
    THEMIS_TRY(Remove({kCurrent}));
    THEMIS_TRY(Remove(names));
    return Remove({kIdentity});
  }

 private:
  Result<std::vector<std::string>> PlainFiles() const {
    THEMIS_ASSIGN(const auto entries,
                  FetchFrom<std::vector<TargetEntry>>(
                      source_.disk, IoKind::kRead, [](Target& target) { return target.List(); }));
    std::vector<std::string> names;
    for (const TargetEntry& entry : entries) {
      if (TypeByName(entry.name)) names.push_back(entry.name);
    }
    return names;
  }

  // Short only at the end of the file.
  Result<std::string> ReadPlain(const std::string& name, uint64_t offset) const {
    const auto read = [name, offset](Target& target) -> Result<std::string> {
      THEMIS_ASSIGN(const std::unique_ptr<TargetReader> file, target.Open(name));
      std::string bytes(kCopyBytes, '\0');
      THEMIS_ASSIGN(const size_t size, file->Read(offset, bytes.size(), bytes.data()));
      bytes.resize(size);
      return bytes;
    };
    return FetchFrom<std::string>(source_.disk, IoKind::kRead, read);
  }

  Status Link(const std::string& name, const BlobClass& kind) {
    const std::filesystem::path directory = source_.location;
    std::error_code error;
    const uint64_t size_bytes = std::filesystem::file_size(directory / name, error);
    return files_.TakePlain(
        name, kind, source_.member, size_bytes, [&](const std::string& fragment) {
          if (!error)
            std::filesystem::create_hard_link(directory / name, directory / fragment, error);
          if (error) return Status(Error(Code::kIoError, "{}: {}", name, error.message()));
          return RunOn(source_.disk, IoKind::kWrite,
                       [](Target& target) { return target.SyncNames(); });
        });
  }

  Status Copy(const std::string& name, const BlobClass& kind) {
    THEMIS_ASSIGN(const std::unique_ptr<NewFile> copy, files_.Create(name, kind));
    for (size_t size = kCopyBytes; size == kCopyBytes;) {
      THEMIS_ASSIGN(const std::string bytes, ReadPlain(name, copy->size()));
      THEMIS_TRY(copy->Append(bytes));
      size = bytes.size();
    }
    return copy->Commit();
  }

  Result<bool> IsCopied(const std::string& name) const {
    THEMIS_ASSIGN(const std::unique_ptr<BlobReader> copy, files_.Open(name));
    std::string copied(kCopyBytes, '\0');
    for (uint64_t offset = 0;; offset += kCopyBytes) {
      THEMIS_ASSIGN(const std::string bytes, ReadPlain(name, offset));
      THEMIS_ASSIGN(const size_t size, copy->Read(offset, copied.size(), copied.data()));
      if (bytes != std::string_view(copied.data(), size)) return false;
      if (size < kCopyBytes) return true;
    }
  }

  Status Remove(const std::vector<std::string>& names) const {
    for (const std::string& name : names) {
      THEMIS_TRY(RunOn(source_.disk, IoKind::kWrite,
                       [name](Target& target) { return target.Remove(name); }));
    }
    return RunOn(source_.disk, IoKind::kWrite, [](Target& target) { return target.SyncNames(); });
  }

  BlobFiles& files_;
  const RosterEntry& source_;
};

bool Holds(const RosterEntry& target, const char* name) {
  std::error_code ignored;
  return !target.bucket && std::filesystem::exists(target.location + "/" + name, ignored);
}

// Writes the marker if a target holds a plain database.
Status Begin(BlobFiles& files, const Roster& roster) {
  for (const RosterEntry& target : roster.entries) {
    if (Holds(target, kRestoreMarker)) return UnfinishedRestore();
    if (!Holds(target, kCurrent)) continue;
    if (target.online()) return Adoption(files, target).Mark();
    return Error(Code::kUnavailable, "{} holds a plain database, but is not in service: {}",
                 target.location, target.problem);
  }
  return {};
}

// The target with the database that the marker names, or null.
Result<const RosterEntry*> FindSource(BlobFiles& files, const Roster& roster) {
  THEMIS_ASSIGN(const std::unique_ptr<BlobReader> marker, files.Open(kMarker));
  std::string identity(marker->size(), '\0');
  THEMIS_TRY(marker->Read(0, identity.size(), identity.data()));
  for (const RosterEntry& target : roster.entries) {
    if (!target.online() || !Holds(target, kIdentity)) continue;
    THEMIS_ASSIGN(const std::string found, Adoption(files, target).Identity());
    if (found == identity) return &target;
  }
  return nullptr;
}

}  // namespace

Status AdoptPlainDirectory(BlobRedundancyManager& blobs, const StoreOptions& options) {
  BlobFiles& files = blobs.files();
  const RosterPtr roster = blobs.survey().roster;
  const bool copied = files.SizeOf(kCurrent).has_value();
  if (!copied && !files.SizeOf(kMarker)) THEMIS_TRY(Begin(files, *roster));
  if (!files.SizeOf(kMarker)) return {};

  THEMIS_ASSIGN(const RosterEntry* source, FindSource(files, *roster));
  if (source == nullptr && !copied) {
    return Error(Code::kUnavailable,
                 "the adoption of a plain database is unfinished, and its directory is not in "
                 "sight; bring that target back");
  }
  if (source == nullptr) {
    // Either the plain files are gone, or they are on a target that is away.
    const bool all_here = std::all_of(roster->entries.begin(), roster->entries.end(),
                                      [](const RosterEntry& target) { return target.online(); });
    return all_here ? files.Remove(kMarker) : Status();
  }

  Adoption adoption(files, *source);
  if (const Status status = copied ? Status() : adoption.CopyAll(options); !status) {
    return status.error().Within(
        fmt::format("the plain database in {} is intact, but cannot be adopted", source->location));
  }
  THEMIS_TRY(adoption.RemovePlainFiles());
  LogInfo("the database in {} is now kept as blobs", source->location);
  return files.Remove(kMarker);
}

}  // namespace themis
