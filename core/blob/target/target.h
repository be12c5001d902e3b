// A place that keeps named files: a directory on one disk, or a bucket.
//
// Any call may block, for ever if the disk hangs, so callers go through a Disk. Errors are
// kNotFound, kDiskFull, kOverloaded (no descriptor is free) and kIoError. A target is thread-safe,
// except that Attach() and Detach() run alone.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "core/base/clock.h"
#include "core/base/result.h"

namespace themis {

// For one thread at a time. After an error nothing is known about what was not synced before.
class TargetWriter {
 public:
  virtual ~TargetWriter() = default;

  virtual Status Append(std::string_view bytes) = 0;
  // Makes the bytes durable, but not the file's name. On a bucket it ends the file.
  virtual Status Sync() = 0;
  // A hint that the synced bytes, but for the latest, are unlikely to be read.
  virtual void DropOldFromCache() {}
};

// Thread-safe.
class TargetReader {
 public:
  virtual ~TargetReader() = default;

  // Gives fewer bytes than asked only at the end of the file.
  virtual Result<size_t> Read(uint64_t offset, size_t size, char* out) const = 0;
  // Never blocks. False unless all the bytes were in memory.
  virtual bool ReadIfCached(uint64_t offset, size_t size, char* out) const = 0;
  // Makes later reads come from the medium itself.
  virtual void DropCache() const = 0;
};

struct TargetEntry {
  std::string name;
  uint64_t size_bytes = 0;
};

struct TargetSpace {
  uint64_t capacity_bytes = 0;
  uint64_t free_bytes = 0;
};

class Target {
 public:
  virtual ~Target() = default;

  // These never block. The location is an absolute path, or s3://bucket/prefix.
  virtual const std::string& location() const = 0;
  virtual bool is_bucket() const { return false; }
  // The clock that its deadlines are measured by.
  virtual const Clock& clock() const { return SystemClock(); }

  // Takes hold of whatever is at the location now, and writes nothing there unless `create` makes
  // a missing directory. kAlreadyExists if another server holds it.
  virtual Status Attach(bool create) = 0;
  virtual void Detach() = 0;
  // Fails if the location no longer leads to what was attached.
  virtual Status CheckAttached() = 0;

  // An empty file, in place of any other of that name.
  virtual Result<std::unique_ptr<TargetWriter>> Create(const std::string& name) = 0;
  virtual Result<std::unique_ptr<TargetReader>> Open(const std::string& name) = 0;
  // Succeeds if there is no such file.
  virtual Status Remove(const std::string& name) = 0;
  virtual Result<std::vector<TargetEntry>> List() = 0;
  // Makes the names of the files created so far durable.
  virtual Status SyncNames() = 0;
  // Atomically and durably gives the file this content. The writer appends to it; a bucket gives
  // null.
  virtual Result<std::unique_ptr<TargetWriter>> Replace(const std::string& name,
                                                        std::string_view bytes) = 0;

  virtual Result<TargetSpace> Space() = 0;
};

Result<std::string> ReadWholeFile(Target& target, const std::string& name);
// Creates the file, and makes its bytes and its name durable.
Status WriteWholeFile(Target& target, const std::string& name, std::string_view bytes);

}  // namespace themis
