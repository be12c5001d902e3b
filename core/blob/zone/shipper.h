// Keeps an image of the store in a bucket that is a zone of its own, so that the store can start
// again from there when every directory is lost. No write waits for it.
//
// An image is the catalog as it was at one moment, its base, and every WAL from then on. A base
// counts only once its geo-replicated tables are in the bucket, which may take long after a large
// compaction. Meanwhile the WALs run ahead of the base before it, which keeps the lag short.
#pragma once

#include <map>
#include <mutex>
#include <optional>

#include "core/blob/io/blob_files.h"
#include "core/blob/io/log_cursor.h"
#include "core/blob/io/segments.h"
#include "core/blob/repair/pacer.h"
#include "core/blob/zone/bucket_image.h"
#include "core/blob/zone/copy_job.h"

namespace themis {

class Shipper {
 public:
  Shipper(BlobContext& context, BlobFiles& files);

  // How long to pause between rounds.
  std::chrono::milliseconds interval() const;
  // Brings the image up to date, or removes it if none is wanted. Also puts the bucket's copy in
  // the place of a blob that is lost on the directories. For one thread at a time.
  void Round();

  // These are thread-safe.
  // The age of the latest moment up to which the bucket has every write, if an image is wanted.
  std::optional<int64_t> lag_ms() const;
  // Reads the image's copies back, and gives how many are damaged. With `repair`, the next rounds
  // write those anew.
  Result<uint64_t> Verify(bool repair, const Pacer& pacer);

 private:
  // The store at one moment, as a power cut could have left it.
  struct Cut {
    uint64_t serial = 0;
    int64_t steady_ms = 0;
    uint64_t barriers = 0;
    Retirement::Hold hold;
    CatalogStatePtr state;
    std::vector<BlobPtr> wals;  // oldest first, with the lengths that they had reached
  };
  struct ShippedLog {
    BlobPtr record;
    LogCursor cursor;
    SegmentWriter writer;
  };

  Status Ship(const RosterEntry& bucket);
  Status Connect(const RosterEntry& bucket);
  void StandDown();
  void Restart();

  Result<Cut> TakeCut();
  Status BeginBase(const RosterEntry& bucket);
  Status EndCopying();
  Status AdoptBase(const RosterEntry& bucket);
  Status ExtendWals(const RosterEntry& bucket);
  Status ShipLog(const BlobPtr& log, const RosterEntry& bucket);
  Status Publish(const RosterEntry& bucket);
  void RescueLost();

  BlobContext& context_;
  BlobFiles& files_;
  BucketImage image_;
  DiskPtr connected_;      // the bucket's spell of service that all below was learned in
  RosterPtr withdrawn_;    // the targets as they were when stray images were last removed
  std::string complaint_;  // the last that was logged

  std::map<BlobId, BlobPtr> copies_;  // encodings in buckets, of sealed blobs
  std::map<BlobId, ShippedLog> logs_;
  CatalogStatePtr base_;      // with the copies in place of the blobs, and no WAL
  std::vector<BlobId> wals_;  // that follow the base
  std::optional<Cut> tail_;   // how far they reach
  std::optional<Cut> next_base_;
  std::unique_ptr<CopyJob> copying_;
  uint64_t last_cut_ = 0;

  mutable std::mutex mutex_;
  std::optional<int64_t> current_to_ms_;
  std::set<BlobId> damaged_;
};

}  // namespace themis
