#include "core/index/document_record.h"

#include "core/base/coding.h"
#include "core/entity/json.h"
#include "core/entity/key_schema.h"
#include "core/index/record_format.h"

namespace themis {

std::string EncodeRecord(const StoredDocument& document) {
  std::string record;
  record.reserve(1 + sizeof(Version) + document.fields.payload().size());
  record.push_back(kRecordFormat);
  PutFixed(record, document.version);
  record.append(document.fields.payload());
  return record;
}

Result<StoredDocument> DecodeRecord(std::string_view id, std::string_view record) {
  THEMIS_ASSIGN(const std::string_view body, RecordBody(record, "a document"));
  if (body.size() <= sizeof(Version)) {
    return Error(Code::kCorruption, "the record of the document {} is cut short", Excerpt(id));
  }
  return StoredDocument{{id, ValueView::Entity(body.substr(sizeof(Version)))},
                        LoadFixed<Version>(body.data())};
}

KeyRange AllDocuments() { return KeyRange::WithPrefix(KeySchema::EntityKey("")); }

}  // namespace themis
