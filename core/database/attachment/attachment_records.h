// How attachments are stored (docs/attachments.md). One record beside a document lists them, and
// their bytes are numbered chunks, which may be in another family. Chunks that no list names yet,
// or any longer, are marked as loose in the system family, so a crash cannot leak them.
// So are those of an attachment that will not last, with the time from which they may go.
#pragma once

#include <cstdint>
#include <functional>
#include <limits>
#include <map>
#include <string>
#include <string_view>

#include "core/base/result.h"
#include "core/base/version.h"
#include "core/record/keyring.h"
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
  std::string key;  // empty if they are not encrypted
};

// In place of a time: once this process has ended.
inline constexpr int64_t kAtRestart = std::numeric_limits<int64_t>::max();

struct Attachment {
  bool IsGone(const Keyring& keyring, int64_t now_ms) const {
    return (ends_ms != 0 && ends_ms <= now_ms) || keyring.IsForgotten(chunks.key);
  }

  Chunks chunks;
  Version version = 0;
  std::string content_type;
  int64_t written_ms = 0;
  int64_t ends_ms = 0;  // 0 for never
};

using AttachmentList = std::map<std::string, Attachment, std::less<>>;

KeyRange AllAttachmentLists();
Result<AttachmentList> DecodeAttachments(std::string_view record);

// `family` is the document's home. An empty list has no record.
Result<AttachmentList> LoadAttachments(const Snapshot& snapshot, FamilyId family,
                                       std::string_view id);
Result<AttachmentList> LoadAttachments(Transaction& transaction, FamilyId family,
                                       std::string_view id);
void SaveAttachments(Transaction& transaction, FamilyId family, std::string_view id,
                     const AttachmentList& list);
// For a document that goes. It does not touch the families of the chunks, which may be damaged.
Status DetachAll(Transaction& transaction, FamilyId family, std::string_view id);

std::string LooseKey(Version upload, int64_t due_ms = 0);
KeyRange LooseBy(int64_t now_ms);
// Those that were to last until a restart, and were begun up to this version.
KeyRange LooseAtRestart(Version started);
void MarkLoose(Transaction& transaction, const Chunks& chunks, int64_t due_ms = 0);
// For an attachment that enters a list, and for one that leaves it.
void Hold(Transaction& transaction, const Attachment& attachment);
void Release(Transaction& transaction, const Attachment& attachment);
Result<Chunks> DecodeLoose(std::string_view record);

}  // namespace themis
