#include "core/database/attachment/attachment_records.h"

#include "core/base/coding.h"
#include "core/entity/key_schema.h"
#include "core/record/record_format.h"

namespace themis {
namespace {

std::string ListKey(std::string_view id) {
  std::string key = KeySchema::Begin(KeyKind::kAttachmentList);
  KeySchema::AppendId(key, id);
  return key;
}

void PutChunks(std::string& out, const Chunks& chunks) {
  PutVarint(out, chunks.upload);
  PutVarint(out, chunks.family);
  PutVarint(out, chunks.size_bytes);
  PutSized(out, chunks.key);
}

Chunks GetChunks(ByteReader& in) {
  return {.upload = in.Varint(),
          .family = static_cast<FamilyId>(in.Varint()),
          .size_bytes = in.Varint(),
          .key = std::string(in.Sized())};
}

// `source` is a snapshot or a transaction.
template <typename Source>
Result<AttachmentList> Load(Source& source, FamilyId family, std::string_view id) {
  std::string record;
  THEMIS_ASSIGN(const bool found, source.Get(family, ListKey(id), record));
  return found ? DecodeAttachments(record) : AttachmentList();
}

}  // namespace

KeyRange AllAttachmentLists() { return KeyRange::WithPrefix(ListKey("")); }

Result<AttachmentList> DecodeAttachments(std::string_view record) {
  THEMIS_ASSIGN(const std::string_view body, RecordBody(record, "a list of attachments"));
  AttachmentList list;
  ByteReader in(body);
  while (!in.done()) {
    const std::string_view name = in.Sized();
    list.emplace(name,
                 Attachment{GetChunks(in), in.Varint(), std::string(in.Sized()),
                            static_cast<int64_t>(in.Varint()), static_cast<int64_t>(in.Varint())});
  }
  if (!in.ok()) return Error(Code::kCorruption, "a list of attachments is cut short");
  return list;
}

std::string Chunks::Key(uint64_t number) const {
  std::string place = KeySchema::Begin(KeyKind::kAttachmentChunk);
  KeySchema::AppendValue(place, Value::Uint(upload));
  KeySchema::AppendValue(place, Value::Uint(number));
  return place;
}

Result<AttachmentList> LoadAttachments(const Snapshot& snapshot, FamilyId family,
                                       std::string_view id) {
  return Load(snapshot, family, id);
}

Result<AttachmentList> LoadAttachments(Transaction& transaction, FamilyId family,
                                       std::string_view id) {
  return Load(transaction, family, id);
}

void SaveAttachments(Transaction& transaction, FamilyId family, std::string_view id,
                     const AttachmentList& list) {
  if (list.empty()) return transaction.Delete(family, ListKey(id));
  std::string record = {kRecordFormat};
  for (const auto& [name, attachment] : list) {
    PutSized(record, name);
    PutChunks(record, attachment.chunks);
    PutVarint(record, attachment.version);
    PutSized(record, attachment.content_type);
    PutVarint(record, attachment.written_ms);
    PutVarint(record, attachment.ends_ms);
  }
  transaction.Put(family, ListKey(id), std::move(record));
}

Status DetachAll(Transaction& transaction, FamilyId family, std::string_view id) {
  THEMIS_ASSIGN(const AttachmentList list, LoadAttachments(transaction, family, id));
  for (const auto& [name, attachment] : list) Release(transaction, attachment);
  if (!list.empty()) SaveAttachments(transaction, family, id, {});
  return {};
}

std::string LooseKey(Version upload, int64_t due_ms) {
  std::string key = KeySchema::Begin(KeyKind::kLooseChunks);
  KeySchema::AppendValue(key, Value::Int(due_ms));
  KeySchema::AppendValue(key, Value::Uint(upload));
  return key;
}

KeyRange LooseBy(int64_t now_ms) { return {LooseKey(0), LooseKey(0, now_ms + 1)}; }

KeyRange LooseAtRestart(Version started) {
  return {LooseKey(0, kAtRestart), LooseKey(started + 1, kAtRestart)};
}

void MarkLoose(Transaction& transaction, const Chunks& chunks, int64_t due_ms) {
  std::string record = {kRecordFormat};
  PutChunks(record, chunks);
  transaction.Put(kSystemFamily, LooseKey(chunks.upload, due_ms), std::move(record));
}

void Hold(Transaction& transaction, const Attachment& attachment) {
  transaction.Delete(kSystemFamily, LooseKey(attachment.chunks.upload));
  if (attachment.ends_ms != 0) MarkLoose(transaction, attachment.chunks, attachment.ends_ms);
}

void Release(Transaction& transaction, const Attachment& attachment) {
  if (attachment.ends_ms != 0) {
    transaction.Delete(kSystemFamily, LooseKey(attachment.chunks.upload, attachment.ends_ms));
  }
  MarkLoose(transaction, attachment.chunks);
}

Result<Chunks> DecodeLoose(std::string_view record) {
  THEMIS_ASSIGN(const std::string_view body, RecordBody(record, "an attachment to remove"));
  ByteReader in(body);
  const Chunks chunks = GetChunks(in);
  if (!in.ok()) return Error(Code::kCorruption, "the record of an attachment is cut short");
  return chunks;
}

}  // namespace themis
