// Files that belong to a document. They stream in and out a chunk at a time, are replaced
// atomically, and go when their document does.
#pragma once

#include <cstdint>
#include <functional>
#include <mutex>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <string_view>

#include "core/database/attachment/attachment_records.h"
#include "core/database/write.h"
#include "core/query/collection_reader.h"

namespace themis {

struct DatabaseContext;

// The attachments of a document. Fails with kNotFound if there is no such document.
Result<AttachmentList> ListAttachments(const CollectionReader& reader, std::string_view collection,
                                       std::string_view id);
Error NoSuchAttachment(std::string_view id, std::string_view name);

// Gives `write` the bytes from `offset` on. The range must lie inside the attachment, which came
// from the same snapshot.
Status ReadAttachment(const Snapshot& snapshot, const Attachment& attachment, uint64_t offset,
                      uint64_t size, const std::function<Status(std::string_view)>& write);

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

  explicit Attachments(DatabaseContext& context) : context_(context) {}

  // Nothing can be seen of it until all of it is stored.
  Result<Stored> Put(const Change& change, std::string_view content_type, const Read& read);
  Result<Version> Delete(const Change& change);

  // Deletes the chunks of attachments that are gone, and of uploads that never finished.
  Status CollectLoose();

 private:
  class Upload;

  bool IsUnderWay(Version upload);

  DatabaseContext& context_;
  std::mutex mutex_;
  std::set<Version> under_way_;
};

// kVersionMismatch unless the change's preconditions hold for its attachment in this list.
Status CheckAttachmentVersion(const Attachments::Change& change, const AttachmentList& list);

}  // namespace themis
