// Writes an appended blob: a WAL or a MANIFEST.
#pragma once

#include <span>
#include <string_view>

#include "core/base/write_concern.h"
#include "core/blob/catalog/catalog_state.h"

namespace themis {

// Thread-safe. The catalog names the log before its writer exists. Once a call has failed for want
// of a target or of the catalog, every later one gives the same error.
class LogWriter {
 public:
  virtual ~LogWriter() = default;

  // These never wait for a disk.
  virtual BlobId id() const = 0;
  virtual uint64_t size() const = 0;
  virtual uint64_t stored_bytes() const = 0;
  virtual bool is_open() const = 0;
  virtual bool failed() const = 0;

  virtual int copies() = 0;
  // Keeps the bytes in memory until a sync, or until there are many.
  virtual Status Append(std::string_view bytes) = 0;
  // With a shared catalog, a sync counts only once that has the length, so no concern is weak.
  virtual Status Sync(WriteConcern concern) = 0;
  // Syncs every copy and records the length. Later syncs succeed, and appends fail.
  virtual Status Close() = 0;

  // At most once a second, syncs on every copy what weak concerns have left behind, and records
  // the length. Once such writes pause, a start no longer depends on the copies that they reached.
  virtual Status CatchUp() = 0;
  // Syncs every copy, and gives stored_bytes().
  virtual Result<uint64_t> Level() = 0;
  // Makes `targets` the holders, writing anew the copies that are missing or known to be damaged.
  // Appends go on while most of it is copied.
  virtual Status Mend(std::span<const MemberId> targets) = 0;
};

}  // namespace themis
