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
}

Chunks ReadChunks(ByteReader& in) {
  return {.upload = in.Varint(),
          .family = static_cast<FamilyId>(in.Varint()),
          .size_bytes = in.Varint()};
}

// `source` is a snapshot or a transaction.
template <typename Source>
Result<AttachmentList> Load(Source& source, FamilyId family, std::string_view id) {
  AttachmentList list;
  std::string record;
  THEMIS_ASSIGN(const bool found, source.Get(family, ListKey(id), record));
  if (!found) return list;
  THEMIS_ASSIGN(const std::string_view body, RecordBody(record, "a list of attachments"));
  ByteReader in(body);
  while (!in.done()) {
    const std::string_view name = in.Sized();
    list.emplace(name, Attachment{ReadChunks(in), in.Varint(), std::string(in.Sized())});
  }
  if (!in.ok()) return Error(Code::kCorruption, "a list of attachments is cut short");
  return list;
}

}  // namespace

std::string Chunks::Key(uint64_t number) const {
  std::string key = KeySchema::Begin(KeyKind::kAttachmentChunk);
  KeySchema::AppendValue(key, Value::Uint(upload));
  KeySchema::AppendValue(key, Value::Uint(number));
  return key;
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
  }
  transaction.Put(family, ListKey(id), std::move(record));
}

Status DetachAll(Transaction& transaction, FamilyId family, std::string_view id) {
  THEMIS_ASSIGN(const AttachmentList list, LoadAttachments(transaction, family, id));
  for (const auto& [name, attachment] : list) MarkLoose(transaction, attachment.chunks);
  if (!list.empty()) SaveAttachments(transaction, family, id, {});
  return {};
}

std::string LooseKey(Version upload) {
  std::string key = KeySchema::Begin(KeyKind::kLooseChunks);
  KeySchema::AppendValue(key, Value::Uint(upload));
  return key;
}

KeyRange AllLoose() { return KeyRange::WithPrefix(KeySchema::Begin(KeyKind::kLooseChunks)); }

void MarkLoose(Transaction& transaction, const Chunks& chunks) {
  std::string record = {kRecordFormat};
  PutChunks(record, chunks);
  transaction.Put(kSystemFamily, LooseKey(chunks.upload), std::move(record));
}

Result<Chunks> DecodeLoose(std::string_view record) {
  THEMIS_ASSIGN(const std::string_view body, RecordBody(record, "an attachment to remove"));
  ByteReader in(body);
  const Chunks chunks = ReadChunks(in);
  if (!in.ok()) return Error(Code::kCorruption, "the record of an attachment is cut short");
  return chunks;
}

}  // namespace themis
