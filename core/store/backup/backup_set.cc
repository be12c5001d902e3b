#include "core/store/backup/backup_set.h"

#include <rocksdb/utilities/backup_engine.h>
#include <rocksdb/utilities/stackable_db.h>

#include <algorithm>

#include "core/store/file_names.h"

namespace themis {
namespace {

using rocksdb::IOOptions;
using rocksdb::IOStatus;
using Debug = rocksdb::IODebugContext;

constexpr const char* kMetaFolder = "meta";
constexpr const char* kSharedFolder = "shared_checksum";
constexpr const char* kDistrustMarker = "damaged";
constexpr uint64_t kProgressBytes = 1 << 20;

// A shared file is named NUMBER_IDENTITY_SIZE.EXTENSION.
uint64_t SizeInName(std::string_view name) {
  return FileNumberOf(name.substr(name.rfind('_') + 1));
}

// BackupEngine copies the files that a database says it has. This one has those of a cut.
class CutDatabase final : public rocksdb::StackableDB {
 public:
  explicit CutDatabase(const StoreCut& cut)
      : StackableDB(std::shared_ptr<DB>(cut.view->instance, &cut.view->instance->db())),
        cut_(cut) {}

  rocksdb::Status GetLiveFilesStorageInfo(
      const rocksdb::LiveFilesStorageInfoOptions& /*options*/,
      std::vector<rocksdb::LiveFileStorageInfo>* files) override {
    *files = cut_.files;
    return rocksdb::Status::OK();
  }

 private:
  const StoreCut& cut_;
};

// BackupEngine would share any file that has the right name, however damaged. Here only the sound
// ones seem to exist, so it replaces the others.
class SoundFiles final : public rocksdb::FileSystemWrapper {
 public:
  SoundFiles(const Folder& shared, Folder::Sizes sound)
      : FileSystemWrapper(shared.files()), prefix_(shared.PathOf("")), sound_(std::move(sound)) {}

  const char* Name() const override { return "SoundFiles"; }
  IOStatus FileExists(const std::string& path, const IOOptions& options, Debug* debug) override {
    if (!path.starts_with(prefix_) || path == prefix_) {
      return target()->FileExists(path, options, debug);
    }
    return sound_.contains(FileNameOf(path)) ? IOStatus::OK() : IOStatus::NotFound();
  }
  // It would refuse to replace a file by one of another size.
  IOStatus GetChildrenFileAttributes(const std::string& path, const IOOptions& options,
                                     std::vector<rocksdb::FileAttributes>* files,
                                     Debug* debug) override {
    IOStatus listed = target()->GetChildrenFileAttributes(path, options, files, debug);
    if (path != prefix_ && path + "/" != prefix_) return listed;
    for (rocksdb::FileAttributes& file : *files) file.size_bytes = SizeInName(file.name);
    return listed;
  }

 private:
  const std::string prefix_;
  const Folder::Sizes sound_;
};

// Gives each file its class, and hides the restore's marker, which BackupEngine would remove.
class RestoredFiles final : public rocksdb::FileSystemWrapper {
 public:
  RestoredFiles(Mount& store, const BackupNote& note)
      : FileSystemWrapper(EnvOf(store).GetFileSystem()), store_(store), note_(note) {}

  const char* Name() const override { return "RestoredFiles"; }
  IOStatus GetChildren(const std::string&, const IOOptions&, std::vector<std::string>* names,
                       Debug*) override {
    names->clear();
    return {};
  }
  IOStatus NewWritableFile(const std::string& path, const rocksdb::FileOptions& options,
                           std::unique_ptr<rocksdb::FSWritableFile>* file, Debug* debug) override {
    const std::string name = FileNameOf(path);
    const auto kind = note_.classes.find(FileNumberOf(name));
    if (kind != note_.classes.end()) store_.Expect(name, kind->second);
    return target()->NewWritableFile(path, options, file, debug);
  }

 private:
  Mount& store_;
  const BackupNote& note_;
};

// BackupEngine or BackupEngineReadOnly, with what it must not outlive.
template <typename Kind>
class OpenedEngine {
 public:
  static Result<OpenedEngine> Open(const Folder& root,
                                   rocksdb::Env* store = rocksdb::Env::Default(),
                                   uint64_t bytes_per_second = 0) {
    OpenedEngine opened;
    opened.env_ = rocksdb::NewCompositeEnv(root.files());
    rocksdb::BackupEngineOptions options(root.path(), opened.env_.get());
    options.backup_rate_limit = bytes_per_second;
    options.callback_trigger_interval_size = kProgressBytes;
    Kind* engine = nullptr;
    THEMIS_TRY(FromRocks(Kind::Open(options, store, &engine)));
    opened.engine_.reset(engine);
    return opened;
  }

  Kind* operator->() const { return engine_.get(); }

  Result<rocksdb::BackupInfo> Find(BackupId id, bool with_files) const {
    rocksdb::BackupInfo info;
    const rocksdb::Status found = engine_->GetBackupInfo(id, &info, with_files);
    if (found.ok()) return info;
    std::vector<rocksdb::BackupID> corrupt;
    engine_->GetCorruptedBackups(&corrupt);
    if (std::ranges::count(corrupt, id) == 0) {
      return Error(Code::kNotFound, "there is no backup {}", id);
    }
    // It says "Pathname in meta file not found on disk: PATH".
    const std::string text = found.ToString();
    if (text.find("not found") != std::string::npos) {
      return Error(Code::kDataLost, "{} is missing", text.substr(text.rfind(": ") + 2));
    }
    return Error(Code::kDataLost, "its list of files, {}/{}, is truncated or damaged ({})",
                 kMetaFolder, id, text);
  }

 private:
  std::unique_ptr<rocksdb::Env> env_;
  std::unique_ptr<Kind> engine_;
};

using EngineReader = OpenedEngine<rocksdb::BackupEngineReadOnly>;
using EngineWriter = OpenedEngine<rocksdb::BackupEngine>;

Result<BackupSummary> Summarize(const rocksdb::BackupInfo& info) {
  THEMIS_ASSIGN(const BackupNote note, BackupNote::Decode(info.app_metadata));
  return BackupSummary{.id = info.backup_id,
                       .version = note.version,
                       .files = info.number_files,
                       .size_bytes = info.size};
}

// What can be told without reading the files.
Result<BackupNote> Examine(const EngineReader& engine, const Folder& root, BackupId id) {
  THEMIS_ASSIGN(const rocksdb::BackupInfo info, engine.Find(id, /*with_files=*/true));
  for (const rocksdb::BackupFileInfo& file : info.file_details) {
    const std::string& name = file.relative_filename;
    if (!name.starts_with(kSharedFolder) || file.size == SizeInName(name)) continue;
    return Error(Code::kDataLost, "{} is {}: it has {} bytes, and should have {}",
                 root.PathOf(name), file.size < SizeInName(name) ? "truncated" : "too long",
                 file.size, SizeInName(name));
  }
  return BackupNote::Decode(info.app_metadata);
}

Status Checked(const rocksdb::Status& copied) {
  if (!copied.IsCorruption()) return FromRocks(copied);
  return Error(Code::kDataLost, "a file is truncated or altered ({})", copied.ToString());
}

Status OfBackup(BackupId id, Status status) {
  if (status || status.error().code() != Code::kDataLost) return status;
  return status.error().Within(fmt::format("backup {} is damaged", id));
}

}  // namespace

Result<std::vector<BackupSummary>> BackupSet::List() const {
  std::vector<BackupSummary> backups;
  THEMIS_ASSIGN(const std::vector<std::string> names, root_.Sub(kMetaFolder).Names());
  if (names.empty()) return backups;
  THEMIS_ASSIGN(const EngineReader engine, EngineReader::Open(root_));
  for (const std::string& name : names) {
    const auto id = static_cast<BackupId>(FileNumberOf(name));
    if (id == 0 || name != std::to_string(id)) continue;
    const Result<rocksdb::BackupInfo> info = engine.Find(id, /*with_files=*/false);
    if (!info && info.error().code() == Code::kNotFound) continue;  // it was removed meanwhile
    const Result<BackupSummary> summary = info ? Summarize(*info) : info.error();
    backups.push_back(summary ? *summary : BackupSummary{id, summary.error().message()});
  }
  std::ranges::sort(backups, {}, &BackupSummary::id);
  return backups;
}

Status BackupSet::Verify(BackupId id) const {
  THEMIS_ASSIGN(const EngineReader engine, EngineReader::Open(root_));
  if (const auto note = Examine(engine, root_, id); !note) return OfBackup(id, note.error());
  return OfBackup(id, Checked(engine->VerifyBackup(id, /*verify_with_checksum=*/true)));
}

Status BackupSet::CopyInto(Mount& store, BackupId id) const {
  BackupNote note;
  const std::unique_ptr<rocksdb::Env> env =
      rocksdb::NewCompositeEnv(std::make_shared<RestoredFiles>(store, note));
  THEMIS_ASSIGN(const EngineReader engine, EngineReader::Open(root_, env.get()));
  Result<BackupNote> examined = Examine(engine, root_, id);
  if (!examined) return OfBackup(id, examined.error());
  note = std::move(*examined);
  const IOStatus restored = engine->RestoreDBFromBackup(id, store.path(), store.path());
  if (restored.IsCorruption()) THEMIS_TRY(Verify(id));  // that names the file
  return OfBackup(id, Checked(restored));
}

Result<NewBackup> BackupSet::Add(const StoreCut& cut, Mount& store, uint64_t bytes_per_second,
                                 const Progress& progress) const {
  const Folder shared = root_.Sub(kSharedFolder);
  THEMIS_ASSIGN(Folder::Sizes sound, shared.List());
  const bool distrusted = root_.Read(kDistrustMarker).has_value();
  std::erase_if(
      sound, [&](const auto& file) { return distrusted || file.second != SizeInName(file.first); });
  const Folder root(std::make_shared<SoundFiles>(shared, sound), root_.path());
  THEMIS_ASSIGN(const EngineWriter engine,
                EngineWriter::Open(root, &EnvOf(store), bytes_per_second));

  std::set<uint64_t> known;
  for (const auto& [name, size] : sound) known.insert(FileNumberOf(name));
  double due_bytes = 1;
  for (const rocksdb::LiveFileStorageInfo& file : cut.files) {
    if (!known.contains(file.file_number)) due_bytes += static_cast<double>(file.size);
  }
  double done_bytes = 0;
  rocksdb::CreateBackupOptions options;
  options.progress_callback = [&] {
    progress.report(std::min(1.0, (done_bytes += kProgressBytes) / due_bytes));
  };
  const std::stop_callback cancel(progress.stop, [&] { engine->StopBackup(); });
  CutDatabase database(cut);
  BackupId id = 0;
  const IOStatus created =
      engine->CreateNewBackupWithMetadata(options, &database, cut.note.Encode(), &id);
  if (created.IsIncomplete()) return Error(Code::kCancelled, "the backup was cancelled");
  THEMIS_TRY(FromRocks(created));
  if (distrusted) THEMIS_TRY(root_.Remove(kDistrustMarker));

  THEMIS_ASSIGN(const rocksdb::BackupInfo info, engine.Find(id, /*with_files=*/true));
  NewBackup added;
  THEMIS_ASSIGN(added.backup, Summarize(info));
  for (const rocksdb::BackupFileInfo& file : info.file_details) {
    if (sound.contains(FileNameOf(file.relative_filename))) continue;
    ++added.copied_files;
    added.copied_bytes += file.size;
  }
  return added;
}

Status BackupSet::Remove(BackupId id) const {
  THEMIS_ASSIGN(const EngineWriter engine, EngineWriter::Open(root_));
  const Result<rocksdb::BackupInfo> info = engine.Find(id, /*with_files=*/false);
  if (!info && info.error().code() == Code::kNotFound) return info.error();
  return FromRocks(engine->DeleteBackup(id));
}

Status BackupSet::Distrust() const {
  return root_.Write(kDistrustMarker,
                     "A backup failed its check, so the next copies everything.\n");
}

}  // namespace themis
