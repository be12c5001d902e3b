#include "core/database/attachment/attachments.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "core/base/text_decoding.h"
#include "core/database/collection_writer.h"
#include "core/database/context.h"
#include "core/entity/json.h"
#include "core/record/record_format.h"

namespace themis {
namespace {

using Change = Attachments::Change;

constexpr size_t kMaxNameBytes = 255;
// Their list is one record, which every change rewrites.
constexpr size_t kMaxAttachments = 1'000;
constexpr size_t kLoosePerCommit = 256;

Status CheckAttachmentName(std::string_view name) {
  if (!name.empty() && name.size() <= kMaxNameBytes && name != "." && name != ".." &&
      IsUtf8(name)) {
    return {};
  }
  return Error(Code::kInvalidRequest,
               "the attachment name {} is not allowed; use UTF-8 text of 1 to {} bytes, but not . "
               "or ..",
               Excerpt(name), kMaxNameBytes);
}

// The family for the chunks of an attachment.
Result<FamilyId> HomeOf(const Collection& collection, std::string_view name) {
  const FieldPolicy* policy = collection.settings.policy.FindField(name);
  if (policy != nullptr && policy->forbids_indexes()) {
    return Error(Code::kUnsatisfiablePolicy,
                 "the policy of {} makes it encrypted, memory-only or short-lived, which an "
                 "attachment cannot be; store it as a $binary field, or use another name",
                 Excerpt(name));
  }
  if (collection.MayDropOldData()) {
    return Error(Code::kInvalidValue,
                 "'{}' has 'fifo' compaction, which would drop parts of an attachment; use another "
                 "collection",
                 collection.name);
  }
  return collection.FamilyOfField(name);
}

Status CheckPut(const Change& change, const AttachmentList& list) {
  if (list.size() >= kMaxAttachments && !list.contains(change.name)) {
    return Error(Code::kInvalidValue, "the document {} is at the limit of {} attachments",
                 Excerpt(change.id), kMaxAttachments);
  }
  return CheckAttachmentVersion(change, list);
}

// The attachments of a document that exists and has not expired, and the family of that list.
Result<AttachmentList> ListIn(Transaction& transaction, DatabaseContext& context,
                              const CollectionPtr& collection, std::string_view id,
                              FamilyId& list_family) {
  if (collection->mending) return BeingMended(collection->name);
  // Finding an expired document erases it, which the error then takes back.
  std::string buffer;
  THEMIS_ASSIGN(const auto document,
                CollectionWriter(context, transaction, collection).Find(id, buffer));
  if (!document) return NoSuchDocument(collection->name, id);
  list_family = document->home;
  return LoadAttachments(transaction, list_family, id);
}

// A format byte and the next chunk, which is short only at the end.
Result<std::string> ReadChunk(const Attachments::Read& read) {
  std::string record(1 + kChunkBytes, kRecordFormat);
  size_t size = 1;
  for (size_t got = 1; got > 0 && size < record.size(); size += got) {
    THEMIS_ASSIGN(got, read(std::span(record).subspan(size)));
  }
  record.resize(size);
  return record;
}

}  // namespace

// The chunks written so far. They count as loose until they are attached, but are not collected
// while this lives.
class Attachments::Upload {
 public:
  Upload(Attachments& owner, FamilyId family) : owner_(owner), chunks_{.family = family} {}
  ~Upload() {
    const std::lock_guard lock(owner_.mutex_);
    owner_.under_way_.erase(chunks_.upload);
  }
  Upload(const Upload&) = delete;
  Upload& operator=(const Upload&) = delete;

  const Chunks& chunks() const { return chunks_; }

  Status Append(Transaction& transaction, std::string record) {
    THEMIS_TRY(chunks_.upload == 0 ? Begin(transaction) : CheckIntact(transaction));
    const uint64_t number = chunks_.count();
    chunks_.size_bytes += record.size() - 1;
    if (record.size() > 1) transaction.Put(chunks_.family, chunks_.Key(number), std::move(record));
    MarkLoose(transaction, chunks_);
    return {};
  }

 private:
  Status Begin(const Transaction& transaction) {
    chunks_.upload = transaction.version();
    const std::lock_guard lock(owner_.mutex_);
    owner_.under_way_.insert(chunks_.upload);
    return {};
  }

  // A store that reopens may have lost commits that were not synced.
  Status CheckIntact(Transaction& transaction) const {
    std::string record;
    THEMIS_TRY(transaction.Get(kSystemFamily, LooseKey(chunks_.upload), record));
    if (DecodeLoose(record).value_or(Chunks()).size_bytes == chunks_.size_bytes) return {};
    return Error(Code::kUnavailable, "the store reopened during the upload; send it again");
  }

  Attachments& owner_;
  Chunks chunks_;
};

Result<AttachmentList> ListAttachments(const CollectionReader& reader, std::string_view collection,
                                       std::string_view id) {
  std::string buffer;
  THEMIS_ASSIGN(const auto document,
                reader.Get(id, buffer, ReadMode::kNormal, [](std::string_view) { return false; }));
  if (!document) return NoSuchDocument(collection, id);
  return LoadAttachments(*reader.snapshot, reader.family, id);
}

Status CheckAttachmentVersion(const Change& change, const AttachmentList& list) {
  const auto old = list.find(change.name);
  const auto current = old == list.end() ? std::nullopt : std::optional(old->second.version);
  if ((change.if_match && !change.if_match->Contains(current)) ||
      (change.if_none_match && change.if_none_match->Contains(current))) {
    return Error(Code::kVersionMismatch, "the attachment {} {}; read it again, and retry",
                 Excerpt(change.name),
                 current ? fmt::format("is at version {}", *current) : "does not exist");
  }
  return {};
}

Error NoSuchAttachment(std::string_view id, std::string_view name) {
  return {Code::kNotFound, "the document {} has no attachment {}", Excerpt(id), Excerpt(name)};
}

Status ReadAttachment(const Snapshot& snapshot, const Attachment& attachment, uint64_t offset,
                      uint64_t size, const std::function<Status(std::string_view)>& write) {
  const Chunks& chunks = attachment.chunks;
  std::string record;
  for (const uint64_t end = offset + size; offset < end;) {
    const uint64_t number = offset / kChunkBytes;
    THEMIS_ASSIGN(const bool found,
                  snapshot.Get(chunks.family, chunks.Key(number), record, ReadMode::kBulk));
    if (!found) {
      return Error(Code::kDataLost,
                   "the attachment's bytes have been discarded; upload it again, or delete it");
    }
    THEMIS_ASSIGN(std::string_view bytes, RecordBody(record, "a part of an attachment"));
    if (bytes.size() != std::min<uint64_t>(kChunkBytes, chunks.size_bytes - number * kChunkBytes)) {
      return Error(Code::kCorruption, "part {} of an attachment has the wrong size", number);
    }
    bytes = bytes.substr(offset % kChunkBytes, end - offset);
    THEMIS_TRY(write(bytes));
    offset += bytes.size();
  }
  return {};
}

Result<Attachments::Stored> Attachments::Put(const Change& change, std::string_view content_type,
                                             const Read& read) {
  // Whatever can refuse it is checked before the first byte is read, and again at the end.
  THEMIS_TRY(CheckAttachmentName(change.name));
  FamilyId own_family = 0;
  FamilyId home = 0;
  {
    const Moment now = context_.catalog.Now();
    THEMIS_ASSIGN(const Collection* collection, now.Find(change.collection));
    THEMIS_ASSIGN(const CollectionReader reader, now.Read(change.collection));
    THEMIS_ASSIGN(const AttachmentList list, ListAttachments(reader, change.collection, change.id));
    THEMIS_TRY(CheckPut(change, list));
    THEMIS_ASSIGN(home, HomeOf(*collection, change.name));
    own_family = collection->family;
  }

  Upload upload(*this, home);
  Stored stored;
  for (bool last = false; !last;) {
    THEMIS_ASSIGN(std::string record, ReadChunk(read));
    last = record.size() <= kChunkBytes;
    const auto step = [&](Transaction& transaction) -> Status {
      THEMIS_ASSIGN(const CollectionPtr collection,
                    context_.catalog.Still(change.collection, own_family));
      THEMIS_ASSIGN(const FamilyId home_now, HomeOf(*collection, change.name));
      if (home_now != home) {
        return Error(Code::kUnavailable, "the policy changed during the upload; send it again");
      }
      THEMIS_TRY(upload.Append(transaction, std::move(record)));
      if (!last) return {};

      FamilyId list_family = 0;
      THEMIS_ASSIGN(AttachmentList list,
                    ListIn(transaction, context_, collection, change.id, list_family));
      THEMIS_TRY(CheckPut(change, list));
      stored.created = !list.contains(change.name);
      if (!stored.created) MarkLoose(transaction, list[change.name].chunks);
      list[change.name] = {upload.chunks(), transaction.version(), std::string(content_type)};
      SaveAttachments(transaction, list_family, change.id, list);
      transaction.Delete(kSystemFamily, LooseKey(upload.chunks().upload));
      return {};
    };
    const Result<Version> version = context_.store.Commit({.concern = change.concern}, step);
    if (!version) {
      // Before the last step the outcome is known: the attachment has not changed.
      const Error& error = version.error();
      return !last && error.code() == Code::kOutcomeUnknown ? error.As(Code::kUnavailable) : error;
    }
    stored.version = *version;
  }
  stored.size_bytes = upload.chunks().size_bytes;
  return stored;
}

Result<Version> Attachments::Delete(const Change& change) {
  const auto detach = [&](Transaction& transaction) -> Status {
    const CollectionPtr collection = context_.catalog.Newest(change.collection);
    if (!collection) return NoSuchCollection(change.collection);
    FamilyId list_family = 0;
    THEMIS_ASSIGN(AttachmentList list,
                  ListIn(transaction, context_, collection, change.id, list_family));
    if (!list.contains(change.name)) return NoSuchAttachment(change.id, change.name);
    THEMIS_TRY(CheckAttachmentVersion(change, list));
    MarkLoose(transaction, list.extract(change.name).mapped().chunks);
    SaveAttachments(transaction, list_family, change.id, list);
    return {};
  };
  return context_.store.Commit({.concern = change.concern, .frees_space = true}, detach);
}

bool Attachments::IsUnderWay(Version upload) {
  const std::lock_guard lock(mutex_);
  return under_way_.contains(upload);
}

Status Attachments::CollectLoose() {
  std::set<FamilyId> existing;
  std::vector<Chunks> batch;
  const auto remove = [&](Transaction& transaction) -> Status {
    std::string record;
    for (const Chunks& seen : batch) {
      // The upload may have gone on, or finished, since it was seen.
      THEMIS_ASSIGN(const bool loose,
                    transaction.Get(kSystemFamily, LooseKey(seen.upload), record));
      if (!loose) continue;
      THEMIS_ASSIGN(const Chunks chunks, DecodeLoose(record));
      for (uint64_t i = 0; i < chunks.count() && existing.contains(chunks.family); ++i) {
        transaction.Delete(chunks.family, chunks.Key(i));
      }
      transaction.Delete(kSystemFamily, LooseKey(chunks.upload));
    }
    return {};
  };

  const auto marks = context_.store.Latest()->NewIterator(kSystemFamily, AllLoose());
  for (marks->SeekToFirst(); marks->Valid();) {
    // Listed after the snapshot was taken, so a family that is not here has been dropped.
    for (const FamilyInfo& family : context_.store.Families()) existing.insert(family.id);
    for (batch.clear(); marks->Valid() && batch.size() < kLoosePerCommit; marks->Next()) {
      THEMIS_ASSIGN(const Chunks chunks, DecodeLoose(marks->value()));
      if (!IsUnderWay(chunks.upload) && !context_.IsDamaged(chunks.family)) batch.push_back(chunks);
    }
    if (!batch.empty()) THEMIS_TRY(context_.store.Commit({.frees_space = true}, remove));
  }
  return marks->status();
}

}  // namespace themis
