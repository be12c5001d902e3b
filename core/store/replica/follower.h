// A RocksDB instance on the leader's files of one moment, its base, that replays the commits since.
//
// RocksDB's own secondary instances have no snapshots, miss new families, and stay behind in
// silence when a file is missing. Here each commit names the one before it, so a gap shows.
#pragma once

#include <atomic>
#include <memory>
#include <optional>

#include "core/store/engine.h"
#include "core/store/replica/overlay_file_system.h"
#include "core/store/wal_reader.h"

namespace themis {

// For one thread at a time, but for what Engine allows any.
class Follower {
 public:
  // The latest sequence number of the catalog that names all of a base's tables. It lives for as
  // long as any snapshot reads them.
  using Pin = std::shared_ptr<std::atomic<uint64_t>>;

  static Result<std::unique_ptr<Follower>> Open(BlobRedundancyManager& blobs, const Tuning& tuning,
                                                const Clock& clock, CatalogStatePtr base, Pin pin);
  Follower(BlobRedundancyManager& blobs, const Tuning& tuning, const Clock& clock,
           CatalogStatePtr base, Pin pin);

  const Engine& engine() const { return engine_; }

  // Shows every commit in the WALs of `state`, or as many as it can. kGone calls for a new base,
  // and any other error for another try. Sets `watched` if one wrote a system key with the prefix.
  Status Advance(const CatalogState& state, std::string_view prefix, bool& watched);

  // Whether the leader has other files by now. It keeps the old ones while this base is in use.
  bool outdated() const { return outdated_; }
  // What it holds in memory that a newer base might find in the leader's tables.
  uint64_t flushed_bytes() const { return files_->written_bytes() - opening_bytes_; }

 private:
  void BeginWal(BlobPtr wal);
  Status ReadWals(const CatalogState& state);
  Status Replay(std::string record);
  void Compare(const CatalogState& state);

  const BlobFiles& blobs_;
  const CatalogStatePtr base_;
  const Pin pin_;
  const std::shared_ptr<OverlayFileSystem> files_;
  const std::unique_ptr<Medium> medium_;
  Engine engine_;
  bool opened_ = false;
  bool outdated_ = false;
  uint64_t opening_bytes_ = 0;

  BlobPtr wal_;
  LogCursor cursor_;
  std::optional<WalReader> reader_;
  // The WAL that had the last commit, if it has moved on to another since.
  std::optional<BlobId> left_wal_;
  Status broken_;
  std::string_view prefix_;
  bool watched_ = false;
};

}  // namespace themis
