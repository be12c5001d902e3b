// What the users of backups give and get.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "core/base/version.h"
#include "core/blob/policy/names.h"
#include "core/blob/target/s3/s3_options.h"

namespace themis {

// A directory, a bucket, or nowhere.
struct BackupPlace {
  std::string directory;
  std::optional<S3Options> bucket;

  bool empty() const { return directory.empty() && !bucket; }
  std::string name() const;
};

using BackupId = uint32_t;

struct BackupSummary {
  BackupId id = 0;
  std::string problem;  // if it is known to be damaged; then nothing below is known
  Version version = 0;
  Version restorable_until = 0;  // how far the WAL archive leads on from it
  uint64_t files = 0;
  uint64_t size_bytes = 0;
};

struct NewBackup {
  BackupSummary backup;
  // The rest is shared with earlier backups.
  uint64_t copied_files = 0;
  uint64_t copied_bytes = 0;
};

struct ArchiveReport {
  std::optional<int64_t> retention_ms;
  uint64_t segments = 0;
  uint64_t size_bytes = 0;
  Version first = 0;  // zero if it is empty
  Version last = 0;
  uint64_t backlog_bytes = 0;  // of closed WALs that wait to be copied
  std::string problem;
};

// An earlier state of the manifest or of the definitions.
struct KeptVersion {
  std::string id;
  BlobType type = BlobType::kMetadata;
  Version version = 0;   // of a manifest, only its time means anything
  Version previous = 0;  // of metadata: the last version before the change, if that is known
  uint64_t manifest_number = 0;
  uint64_t size_bytes = 0;
};

// "1888…0 (2026-12-21T18:08:08.123Z)"
std::string DescribeVersion(Version version);

}  // namespace themis
