// Files that belong to a document. They stream in and out a chunk at a time, are replaced
// atomically, and go when their document does.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "core/base/jobs.h"
#include "core/database/attachment/chunk_store.h"
#include "core/database/write.h"
#include "core/query/collection_reader.h"

namespace themis {

struct Collection;

// The attachments of a document. Fails with kNotFound if there is no such document.
Result<AttachmentList> ListAttachments(const CollectionReader& reader, std::string_view collection,
                                       std::string_view id);
Error NoSuchAttachment(std::string_view id, std::string_view name);

// Thread-safe. Every method waits for disks.
class Attachments {
 public:
  struct Change {
    std::string collection;
    std::string id;
    std::string name;
    // Of the attachment's own version.
    std::optional<VersionSet> if_match;
    std::optional<VersionSet> if_none_match;
    std::optional<WriteConcern> concern;
  };
  struct Stored {
    Version version = 0;
    uint64_t size_bytes = 0;
    bool created = false;
  };
  // Fills some of the buffer, and gives 0 only at the end.
  using Read = std::function<Result<size_t>(std::span<char>)>;

  explicit Attachments(DatabaseContext& context) : context_(context), chunks_(context) {}

  // Nothing can be seen of it until all of it is stored.
  Result<Stored> Put(const Change& change, std::string_view content_type, const Read& read);
  Result<Version> Delete(const Change& change);

  // Stores again each attachment that does not follow its field's policy, or lacks the newest key.
  // They keep their versions. Gives their number.
  Result<uint64_t> Conform(const Collection& collection, const Progress& progress);

  Status CollectLoose() { return chunks_.CollectLoose(); }

 private:
  Status Rewrite(const Collection& collection, const Snapshot& snapshot, std::string_view id,
                 const std::string& name, const Attachment& old, const Progress& progress);

  DatabaseContext& context_;
  ChunkStore chunks_;
};

// kVersionMismatch unless the change's preconditions hold for its attachment in this list.
Status CheckAttachmentVersion(const Attachments::Change& change, const AttachmentList& list);

}  // namespace themis
