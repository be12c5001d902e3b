#pragma once

#include <rocksdb/file_system.h>

#include <memory>
#include <string>

#include "core/blob/target/s3/s3_options.h"

namespace themis {

// As much of a file system as backups need, on the objects under a bucket's prefix. Paths begin
// with `root`. The objects are named as files in a backup directory are, so either can be copied to
// the other.
//
// An object appears whole, at its first sync. So a draft is written under its final name at once,
// and renaming it does nothing. Every directory exists, and listings leave out directories.
std::shared_ptr<rocksdb::FileSystem> NewBucketFileSystem(S3Options options, std::string root);

}  // namespace themis
