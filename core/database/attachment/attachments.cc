#include "core/database/attachment/attachments.h"

#include <algorithm>
#include <utility>

#include "core/base/text_decoding.h"
#include "core/database/collection_writer.h"
#include "core/database/context.h"
#include "core/entity/json.h"
#include "core/entity/key_schema.h"

namespace themis {
namespace {

using Change = Attachments::Change;

constexpr size_t kMaxNameBytes = 255;
// Their list is one record, which every change rewrites.
constexpr size_t kMaxAttachments = 1'000;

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

// What the field policy of its name asks of an attachment.
struct Keeping {
  int64_t EndOf(int64_t written_ms) const {
    if (ttl_ms != 0) return written_ms + ttl_ms;
    return memory_only ? kAtRestart : 0;
  }
  bool IsMetBy(const Attachment& attachment) const {
    return attachment.chunks.family == family && attachment.chunks.key == key &&
           attachment.ends_ms == EndOf(attachment.written_ms);
  }

  FamilyId family = 0;
  std::string key;
  bool memory_only = false;
  int64_t ttl_ms = 0;

  bool operator==(const Keeping&) const = default;
};

Result<Keeping> KeepingOf(const Collection& collection, const Keyring& keyring,
                          std::string_view name) {
  if (collection.MayDropOldData()) {
    return Error(Code::kInvalidValue,
                 "'{}' has 'fifo' compaction, which would drop parts of an attachment; use another "
                 "collection",
                 collection.name);
  }
  Keeping keeping = {.family = collection.FamilyOfField(name)};
  const FieldPolicy* policy = collection.settings.policy.FindField(name);
  if (policy == nullptr) return keeping;
  keeping.memory_only = policy->memory_only;
  keeping.ttl_ms = policy->ttl_ms;
  if (policy->memory_only) {
    keeping.key = keyring.memory_key();
  } else if (policy->encrypted) {
    keeping.key = keyring.newest_key();
    if (keeping.key.empty()) {
      return Error(Code::kUnsatisfiablePolicy,
                   "the attachment {} must be encrypted, and the server has no key; set "
                   "encryption.key_file",
                   Excerpt(name));
    }
  }
  return keeping;
}

// The collection, if it is still there and still asks the same of the attachment.
Result<CollectionPtr> StillKeeping(DatabaseContext& context, std::string_view collection,
                                   FamilyId family, std::string_view name, const Keeping& keeping) {
  THEMIS_ASSIGN(CollectionPtr current, context.catalog.Still(collection, family));
  THEMIS_ASSIGN(const Keeping now, KeepingOf(*current, context.keyring, name));
  if (now == keeping) return current;
  return Error(Code::kUnavailable, "the policy or its key changed while {} was stored; try again",
               Excerpt(name));
}

// Their chunks are marked as loose already.
void ForgetGone(AttachmentList& list, const Keyring& keyring, int64_t now_ms) {
  std::erase_if(list, [&](const auto& entry) { return entry.second.IsGone(keyring, now_ms); });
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
  THEMIS_ASSIGN(AttachmentList list, LoadAttachments(transaction, list_family, id));
  ForgetGone(list, context.keyring, context.clock.UnixMs());
  return list;
}

// The next chunk, which is short only at the end.
Result<std::string_view> FillChunk(const Attachments::Read& read, std::string& buffer) {
  size_t size = 0;
  for (size_t got = 1; got > 0 && size < buffer.size(); size += got) {
    THEMIS_ASSIGN(got, read(std::span(buffer).subspan(size)));
  }
  return std::string_view(buffer).substr(0, size);
}

}  // namespace

Result<AttachmentList> ListAttachments(const CollectionReader& reader, std::string_view collection,
                                       std::string_view id) {
  std::string buffer;
  THEMIS_ASSIGN(const auto document,
                reader.Get(id, buffer, ReadMode::kNormal, [](std::string_view) { return false; }));
  if (!document) return NoSuchDocument(collection, id);
  THEMIS_ASSIGN(AttachmentList list, LoadAttachments(*reader.snapshot, reader.family, id));
  ForgetGone(list, *reader.keyring, reader.now_ms);
  return list;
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

Result<Attachments::Stored> Attachments::Put(const Change& change, std::string_view content_type,
                                             const Read& read) {
  // Whatever can refuse it is checked before the first byte is read, and again at the end.
  THEMIS_TRY(CheckAttachmentName(change.name));
  FamilyId own_family = 0;
  Keeping keeping;
  {
    const Moment now = context_.catalog.Now();
    THEMIS_ASSIGN(const Collection* collection, now.Find(change.collection));
    THEMIS_ASSIGN(const CollectionReader reader, now.Read(change.collection));
    THEMIS_ASSIGN(const AttachmentList list, ListAttachments(reader, change.collection, change.id));
    THEMIS_TRY(CheckPut(change, list));
    THEMIS_ASSIGN(keeping, KeepingOf(*collection, context_.keyring, change.name));
    own_family = collection->family;
  }

  ChunkStore::Upload upload(chunks_, keeping.family, keeping.key);
  std::string buffer(kChunkBytes, '\0');
  Stored stored;
  for (bool last = false; !last;) {
    THEMIS_ASSIGN(const std::string_view chunk, FillChunk(read, buffer));
    last = chunk.size() < kChunkBytes;
    const auto step = [&](Transaction& transaction) -> Status {
      THEMIS_ASSIGN(const CollectionPtr collection,
                    StillKeeping(context_, change.collection, own_family, change.name, keeping));
      THEMIS_TRY(upload.Append(transaction, chunk));
      if (!last) return {};

      FamilyId list_family = 0;
      THEMIS_ASSIGN(AttachmentList list,
                    ListIn(transaction, context_, collection, change.id, list_family));
      THEMIS_TRY(CheckPut(change, list));
      stored.created = !list.contains(change.name);
      if (!stored.created) Release(transaction, list[change.name]);
      const int64_t now_ms = context_.clock.UnixMs();
      list[change.name] = {upload.chunks(), transaction.version(), std::string(content_type),
                           now_ms, keeping.EndOf(now_ms)};
      Hold(transaction, list[change.name]);
      SaveAttachments(transaction, list_family, change.id, list);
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
    Release(transaction, list.extract(change.name).mapped());
    SaveAttachments(transaction, list_family, change.id, list);
    return {};
  };
  return context_.store.Commit({.concern = change.concern, .frees_space = true}, detach);
}

Result<uint64_t> Attachments::Conform(const Collection& collection, const Progress& progress) {
  uint64_t rewritten = 0;
  const Moment moment = context_.catalog.Now();
  const KeyRange range = AllAttachmentLists();
  for (const FamilyId home : collection.DocumentFamilies()) {
    const auto lists = moment.snapshot->NewIterator(home, range);
    for (lists->SeekToFirst(); lists->Valid(); lists->Next()) {
      THEMIS_ASSIGN(AttachmentList list, DecodeAttachments(lists->value()));
      ForgetGone(list, context_.keyring, moment.now_ms);
      for (const auto& [name, attachment] : list) {
        THEMIS_ASSIGN(const Keeping keeping, KeepingOf(collection, context_.keyring, name));
        if (keeping.IsMetBy(attachment)) continue;
        const Status status =
            Rewrite(collection, *moment.snapshot, lists->key().substr(range.begin.size()), name,
                    attachment, progress);
        if (status) ++rewritten;
        // Bytes whose loss has been accepted cannot be moved, and must not hold up the others.
        const bool discarded = !status && status.error().code() == Code::kDataLost &&
                               !context_.IsDamaged(attachment.chunks.family) &&
                               !context_.IsDamaged(keeping.family) &&
                               !context_.IsDamaged(collection);
        if (!status && !discarded) return status.error();
      }
    }
    THEMIS_TRY(lists->status());
  }
  THEMIS_TRY(CollectLoose());
  return rewritten;
}

Status Attachments::Rewrite(const Collection& collection, const Snapshot& snapshot,
                            std::string_view id, const std::string& name, const Attachment& old,
                            const Progress& progress) {
  THEMIS_ASSIGN(const Keeping keeping, KeepingOf(collection, context_.keyring, name));
  ChunkStore::Upload upload(chunks_, keeping.family, keeping.key);
  const auto commit = [&](std::string_view chunk, bool last) -> Status {
    if (progress.stop.stop_requested()) return Error(Code::kCancelled, "it was stopped");
    const auto step = [&](Transaction& transaction) -> Status {
      THEMIS_ASSIGN(const CollectionPtr current,
                    StillKeeping(context_, collection.name, collection.family, name, keeping));
      THEMIS_TRY(upload.Append(transaction, chunk));
      if (!last) return {};
      // The document may have moved meanwhile, and the attachment may have been replaced.
      for (const FamilyId home : current->DocumentFamilies()) {
        THEMIS_ASSIGN(AttachmentList list, LoadAttachments(transaction, home, id));
        const auto found = list.find(name);
        if (found == list.end() || found->second.chunks.upload != old.chunks.upload) continue;
        Release(transaction, found->second);
        found->second.chunks = upload.chunks();
        found->second.ends_ms = keeping.EndOf(old.written_ms);
        Hold(transaction, found->second);
        SaveAttachments(transaction, home, id, list);
      }
      return {};
    };
    const Result<Version> version = context_.store.Commit({}, step);
    return version ? Status() : version.error();
  };
  THEMIS_TRY(ReadChunks(snapshot, context_.keyring, old.chunks, 0, old.chunks.size_bytes,
                        [&](std::string_view chunk) { return commit(chunk, /*last=*/false); }));
  return commit({}, /*last=*/true);
}

}  // namespace themis
