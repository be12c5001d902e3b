#include "core/store/backup/store_cut.h"

#include <algorithm>
#include <chrono>
#include <thread>
#include <tuple>

#include "core/blob/format/fragment_format.h"
#include "core/store/blob_listener.h"

namespace themis {
namespace {

constexpr uint8_t kNoteFormat = 1;

// A size of zero stands for the whole file.
Status AddFile(StoreCut& cut, const Folder& store, const std::string& name, uint64_t size = 0) {
  rocksdb::LiveFileStorageInfo& file = cut.files.emplace_back();
  file.relative_filename = name;
  file.directory = store.path();
  file.file_number = FileNumberOf(name);
  file.file_type = name.ends_with(".blob") ? rocksdb::kBlobFile : rocksdb::kTableFile;
  if (const std::optional<BlobType> log = LogTypeOf(name)) {
    file.file_type = log == BlobType::kWal ? rocksdb::kWalFile : rocksdb::kDescriptorFile;
  }
  file.size = size;
  file.trim_to_size = size != 0;
  if (size == 0) {
    THEMIS_ASSIGN(file.size, store.SizeOf(name));
  }
  return {};
}

// With the WAL closed, the tables and the closed WALs hold exactly the commits so far. A flush may
// end meanwhile, so the oldest WAL that matters is asked for before the tables.
Status ListFiles(Engine& engine, const Folder& store, StoreCut& cut) {
  THEMIS_TRY(engine.CloseWal());
  cut.view = engine.view();
  cut.pin = std::make_unique<FilePin>(cut.view->instance);
  cut.note.version = engine.version();
  rocksdb::DB& db = cut.view->instance->db();
  uint64_t oldest_wal = 0;
  THEMIS_CHECK(db.GetIntProperty(rocksdb::DB::Properties::kMinLogNumberToKeep, &oldest_wal));
  std::vector<std::string> paths;
  uint64_t manifest_bytes = 0;
  THEMIS_TRY(FromRocks(db.GetLiveFiles(paths, &manifest_bytes, /*flush_memtable=*/false)));
  THEMIS_ASSIGN(const std::vector<std::string> wals, ClosedWals(store));

  std::string manifest;
  for (const std::string& path : paths) {
    const std::string name = FileNameOf(path);
    if (LogTypeOf(name) == BlobType::kManifest) manifest = name;
    if (name.ends_with(".sst") || name.ends_with(".blob")) THEMIS_TRY(AddFile(cut, store, name));
  }
  for (const std::string& wal : wals) {
    if (FileNumberOf(wal) >= oldest_wal) THEMIS_TRY(AddFile(cut, store, wal));
  }
  THEMIS_TRY(AddFile(cut, store, manifest, manifest_bytes));
  rocksdb::LiveFileStorageInfo& current = cut.files.emplace_back();
  current.relative_filename = "CURRENT";
  current.directory = store.path();
  current.file_type = rocksdb::kCurrentFile;
  current.replacement_contents = manifest + "\n";
  current.size = current.replacement_contents.size();
  return {};
}

// RocksDB rewrites a new table with nothing below it as soon as a later commit has come. If the
// backup took the table before that, the next one would copy the same data again.
void AwaitCompactions(const View& view) {
  constexpr std::chrono::milliseconds kPause(10);
  constexpr int kMaxPauses = 300;
  rocksdb::DB& db = view.instance->db();
  const auto is_busy = [&](const auto& family) {
    uint64_t pending = 0;
    uint64_t running = 0;
    db.GetIntProperty(family.second.handle.get(), rocksdb::DB::Properties::kCompactionPending,
                      &pending);
    db.GetIntProperty(rocksdb::DB::Properties::kNumRunningCompactions, &running);
    return pending + running > 0;
  };
  for (int pauses = 0; pauses < kMaxPauses && std::ranges::any_of(view.families, is_busy);
       ++pauses) {
    std::this_thread::sleep_for(kPause);
  }
}

}  // namespace

// BackupEngine allows a megabyte, so each class is written once, with its files' numbers.
std::string BackupNote::Encode() const {
  std::map<std::tuple<BlobType, std::string, std::string>, std::string> numbers;
  for (const auto& [number, kind] : classes) {
    PutVarint(numbers[{kind.type, kind.collection, kind.custom}], number);
  }
  std::string out(1, kNoteFormat);
  PutFixed(out, version);
  for (const auto& [kind, files] : numbers) {
    PutVarint(out, static_cast<uint64_t>(std::get<0>(kind)));
    PutSized(out, std::get<1>(kind));
    PutSized(out, std::get<2>(kind));
    PutSized(out, files);
  }
  PutFixed(out, Crc32c(out));
  return out;
}

Result<BackupNote> BackupNote::Decode(std::string_view bytes) {
  const Error damaged(Code::kDataLost, "its description does not match its checksum");
  if (bytes.size() < sizeof(uint32_t)) return damaged;
  const std::string_view body = bytes.substr(0, bytes.size() - sizeof(uint32_t));
  if (Crc32c(body) != LoadFixed<uint32_t>(&bytes[body.size()])) return damaged;
  ByteReader in(body);
  if (const auto format = in.Fixed<uint8_t>(); format != kNoteFormat) {
    return Error(Code::kUnsupportedFormat,
                 "it is in format {}, and this release reads format {}; use a newer release",
                 format, kNoteFormat);
  }
  BackupNote note{in.Fixed<Version>()};
  while (!in.done()) {
    const uint64_t type = in.Varint();
    if (type >= kBlobTypeNames.size()) return damaged;
    const BlobClass kind{static_cast<BlobType>(type), std::string(in.Sized()),
                         std::string(in.Sized())};
    for (ByteReader files(in.Sized()); !files.done();) note.classes[files.Varint()] = kind;
  }
  return in.ok() ? Result<BackupNote>(std::move(note)) : damaged;
}

Result<StoreCut> CutStore(StoreParts& store) {
  // Backups share tables and not WALs. What is not flushed is copied as a WAL all the same.
  Ignore(FlushAll(*store.committer.engine().view(), /*wait=*/true));
  THEMIS_TRY(store.committer.Change(&Engine::MarkTime));
  AwaitCompactions(*store.committer.engine().view());
  const std::unique_ptr<Mount> mount = store.medium.MountForCopying();
  StoreCut cut;
  THEMIS_TRY(store.committer.Change(
      [&](Engine& engine) { return ListFiles(engine, Folder(*mount), cut); }));
  for (const auto& [name, kind] : ClassesOfFiles(cut.view->instance->db())) {
    cut.note.classes[FileNumberOf(name)] = kind;
  }
  return cut;
}

Result<std::vector<std::string>> ClosedWals(const Folder& store) {
  THEMIS_ASSIGN(std::vector<std::string> names, store.Names());
  std::erase_if(names, std::not_fn(IsWal));
  std::ranges::sort(names, {}, FileNumberOf);
  if (!names.empty()) names.pop_back();
  return names;
}

}  // namespace themis
