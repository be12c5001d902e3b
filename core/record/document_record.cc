#include "core/record/document_record.h"

#include "core/base/coding.h"
#include "core/entity/json.h"
#include "core/entity/key_schema.h"
#include "core/record/record_format.h"

namespace themis {

std::string EncodeRecord(const StoredDocument& document) {
  constexpr size_t kMostHeaderBytes = 16;
  std::string record;
  record.reserve(kMostHeaderBytes + document.parts.size() + document.fields.payload().size());
  record.push_back(kRecordFormat);
  PutFixed(record, document.version);
  PutSized(record, document.parts);
  record.append(document.fields.payload());
  return record;
}

Result<StoredDocument> DecodeRecord(std::string_view id, std::string_view record) {
  THEMIS_ASSIGN(const std::string_view body, RecordBody(record, "a document"));
  ByteReader reader(body);
  const auto version = reader.Fixed<Version>();
  const std::string_view parts = reader.Sized();
  if (reader.done()) {
    return Error(Code::kCorruption, "the record of the document {} is cut short", Excerpt(id));
  }
  return StoredDocument{{id, ValueView::Entity(reader.rest())}, version, parts};
}

KeyRange AllDocuments() { return KeyRange::WithPrefix(KeySchema::EntityKey("")); }

}  // namespace themis
