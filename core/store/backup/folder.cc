#include "core/store/backup/folder.h"

#include <algorithm>

#include "core/store/medium.h"
#include "core/store/rocks_status.h"

namespace themis {
namespace {

constexpr std::string_view kDraftSuffix = ".tmp";
constexpr size_t kReadBytes = 1 << 20;

bool IsMissing(const rocksdb::Status& status) {
  return status.IsNotFound() || status.IsPathNotFound();
}

Status FromFile(const rocksdb::Status& status) {
  if (IsMissing(status)) return Error(Code::kNotFound, "{}", status.ToString());
  return FromRocks(status);
}

}  // namespace

Folder::Folder(Mount& mount) : Folder(EnvOf(mount).GetFileSystem(), mount.path()) {}

Status Folder::Create() const {
  if (files_->FileExists(path_ + "/", {}, nullptr).ok()) return {};
  THEMIS_TRY(FromFile(files_->CreateDirIfMissing(path_, {}, nullptr)));
  std::unique_ptr<rocksdb::FSDirectory> parent;
  THEMIS_TRY(FromFile(files_->NewDirectory(PathOf(".."), {}, &parent, nullptr)));
  return FromFile(parent->Fsync({}, nullptr));
}

Result<std::vector<std::string>> Folder::Names() const {
  std::vector<std::string> names;
  const rocksdb::Status listed = files_->GetChildren(path_, {}, &names, nullptr);
  if (!IsMissing(listed)) THEMIS_TRY(FromRocks(listed));
  return names;
}

Result<Folder::Sizes> Folder::List() const {
  std::vector<rocksdb::FileAttributes> found;
  const rocksdb::Status listed = files_->GetChildrenFileAttributes(path_, {}, &found, nullptr);
  if (!IsMissing(listed)) THEMIS_TRY(FromRocks(listed));
  Sizes sizes;
  for (const rocksdb::FileAttributes& file : found) sizes[file.name] = file.size_bytes;
  return sizes;
}

Result<uint64_t> Folder::SizeOf(std::string_view name) const {
  uint64_t size = 0;
  THEMIS_TRY(FromFile(files_->GetFileSize(PathOf(name), {}, &size, nullptr)));
  return size;
}

Status Folder::Stream(std::string_view name, size_t piece_bytes,
                      const std::function<Status(std::string_view)>& take, uint64_t limit) const {
  std::unique_ptr<rocksdb::FSSequentialFile> file;
  THEMIS_TRY(FromFile(files_->NewSequentialFile(PathOf(name), {}, &file, nullptr)));
  std::string scratch(std::min(piece_bytes, limit), '\0');
  while (limit > 0) {
    const size_t wanted = std::min(piece_bytes, limit);
    rocksdb::Slice piece;
    THEMIS_TRY(FromFile(file->Read(wanted, {}, &piece, scratch.data(), nullptr)));
    THEMIS_TRY(take(piece.ToStringView()));
    limit = piece.size() < wanted ? 0 : limit - wanted;
  }
  return {};
}

Result<std::string> Folder::Read(std::string_view name, uint64_t limit) const {
  std::string bytes;
  const auto append = [&](std::string_view piece) {
    bytes += piece;
    return Status();
  };
  THEMIS_TRY(Stream(name, kReadBytes, append, limit));
  return bytes;
}

Status Folder::Write(std::string_view name, std::string_view bytes) const {
  const std::string draft = fmt::format(".{}{}", name, kDraftSuffix);
  const auto write = [&]() -> Status {
    std::unique_ptr<rocksdb::FSWritableFile> file;
    THEMIS_TRY(FromFile(files_->NewWritableFile(PathOf(draft), {}, &file, nullptr)));
    THEMIS_TRY(FromFile(file->Append(bytes, {}, nullptr)));
    THEMIS_TRY(FromFile(file->Sync({}, nullptr)));
    THEMIS_TRY(FromFile(file->Close({}, nullptr)));
    return FromFile(files_->RenameFile(PathOf(draft), PathOf(name), {}, nullptr));
  };
  if (Status written = write(); !written) {
    Ignore(Remove(draft));
    return written;
  }
  std::unique_ptr<rocksdb::FSDirectory> directory;
  THEMIS_TRY(FromFile(files_->NewDirectory(path_, {}, &directory, nullptr)));
  return FromFile(directory->Fsync({}, nullptr));
}

Status Folder::Remove(std::string_view name) const {
  const rocksdb::Status removed = files_->DeleteFile(PathOf(name), {}, nullptr);
  return IsMissing(removed) ? Status() : FromRocks(removed);
}

std::string_view FinalNameOf(std::string_view name) {
  if (!name.starts_with('.') || !name.substr(1).ends_with(kDraftSuffix)) return name;
  return name.substr(1, name.size() - 1 - kDraftSuffix.size());
}

}  // namespace themis
