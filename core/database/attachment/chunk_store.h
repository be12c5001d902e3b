// Writes, reads and removes the chunks of attachments, whichever list names them.
#pragma once

#include <cstdint>
#include <functional>
#include <mutex>
#include <set>
#include <string>
#include <string_view>
#include <utility>

#include "core/database/attachment/attachment_records.h"

namespace themis {

struct DatabaseContext;

// Gives `write` the bytes from `offset` on. The range must lie inside the chunks, which were listed
// in the same snapshot.
Status ReadChunks(const Snapshot& snapshot, const Keyring& keyring, const Chunks& chunks,
                  uint64_t offset, uint64_t size,
                  const std::function<Status(std::string_view)>& write);

// Thread-safe.
class ChunkStore {
 public:
  // The chunks written so far. They count as loose until they are attached, but are not collected
  // while this lives.
  class Upload {
   public:
    Upload(ChunkStore& owner, FamilyId family, std::string key)
        : owner_(owner), chunks_{.family = family, .key = std::move(key)} {}
    ~Upload();
    Upload(const Upload&) = delete;
    Upload& operator=(const Upload&) = delete;

    const Chunks& chunks() const { return chunks_; }
    // Only the last chunk may be short, or empty.
    Status Append(Transaction& transaction, std::string_view bytes);

   private:
    Status Begin(const Transaction& transaction);
    Status CheckIntact(Transaction& transaction) const;

    ChunkStore& owner_;
    Chunks chunks_;
  };

  explicit ChunkStore(DatabaseContext& context);

  // Deletes the chunks of attachments that are gone, and of uploads that never finished.
  Status CollectLoose();

 private:
  Status Collect(KeyRange range);
  bool IsUnderWay(Version upload);

  DatabaseContext& context_;
  const Version started_;
  std::mutex mutex_;
  std::set<Version> under_way_;
};

}  // namespace themis
