// How attachments are stored (docs/attachments.md). One record beside a document lists them, and
// their bytes are numbered chunks, which may be in another family. Chunks that no list names yet,
// or any longer, are marked as loose in the system family, so a crash cannot leak them.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <string_view>

#include "core/base/result.h"
#include "core/base/version.h"
#include "core/store/snapshot.h"
#include "core/store/transaction.h"

namespace themis {

// With its format byte a full chunk is over the size from which values get files of their own.
inline constexpr size_t kChunkBytes = size_t{1} << 20;

// The bytes of one upload.
struct Chunks {
  std::string Key(uint64_t number) const;
  uint64_t count() const { return (size_bytes + kChunkBytes - 1) / kChunkBytes; }

  Version upload = 0;  // the version of the commit that began it
  FamilyId family = 0;
  uint64_t size_bytes = 0;
};

struct Attachment {
  Chunks chunks;
  Version version = 0;
  std::string content_type;
};

using AttachmentList = std::map<std::string, Attachment, std::less<>>;

// `family` is the document's home. An empty list has no record.
Result<AttachmentList> LoadAttachments(const Snapshot& snapshot, FamilyId family,
                                       std::string_view id);
Result<AttachmentList> LoadAttachments(Transaction& transaction, FamilyId family,
                                       std::string_view id);
void SaveAttachments(Transaction& transaction, FamilyId family, std::string_view id,
                     const AttachmentList& list);
// For a document that goes. It does not touch the families of the chunks, which may be damaged.
Status DetachAll(Transaction& transaction, FamilyId family, std::string_view id);

std::string LooseKey(Version upload);
KeyRange AllLoose();
void MarkLoose(Transaction& transaction, const Chunks& chunks);
Result<Chunks> DecodeLoose(std::string_view record);

}  // namespace themis
