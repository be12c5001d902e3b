// The files that make up a running store at one version.
#pragma once

#include <rocksdb/metadata.h>

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "core/store/backup/folder.h"
#include "core/store/store_parts.h"

namespace themis {

// What a restore must know before it can open the files.
struct BackupNote {
  // Fails with kDataLost or kUnsupportedFormat.
  static Result<BackupNote> Decode(std::string_view bytes);
  std::string Encode() const;

  Version version = 0;
  std::map<uint64_t, BlobClass> classes;  // of tables and value files, by their numbers
};

struct StoreCut {
  ViewPtr view;
  std::unique_ptr<FilePin> pin;
  BackupNote note;
  std::vector<rocksdb::LiveFileStorageInfo> files;
};

// Writes wait only while the files are listed. No file in the cut changes, but for the MANIFEST's
// growing, or goes before the cut does.
Result<StoreCut> CutStore(StoreParts& store);

// Every WAL but the one that is written to, oldest first.
Result<std::vector<std::string>> ClosedWals(const Folder& store);

}  // namespace themis
