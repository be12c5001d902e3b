#include "core/record/document_record.h"

#include "core/base/coding.h"
#include "core/entity/json.h"
#include "core/entity/key_schema.h"
#include "core/record/record_format.h"

namespace themis {

namespace {

// The flags. The ending is above them.
constexpr uint8_t kDeletedFlag = 1;
constexpr uint8_t kTrimmedFlag = 2;
constexpr int kEndingShift = 2;

}  // namespace

std::string EncodeRecord(const StoredDocument& document) {
  constexpr size_t kMostHeaderBytes = 24;
  std::string record;
  record.reserve(kMostHeaderBytes + document.parts.size() + document.fields.payload().size());
  record.push_back(kRecordFormat);
  PutFixed(record, document.version);
  PutVarint(record, document.version - document.created);
  PutVarint(record, (document.deleted ? kDeletedFlag : 0) | (document.trimmed ? kTrimmedFlag : 0) |
                        static_cast<uint64_t>(document.ending) << kEndingShift);
  PutSized(record, document.parts);
  record.append(document.fields.payload());
  return record;
}

[[gnu::flatten]] Result<StoredDocument> DecodeRecord(std::string_view id, std::string_view record) {
  THEMIS_ASSIGN(const std::string_view body, RecordBody(record, "a document"));
  ByteReader reader(body);
  const auto version = reader.Fixed<Version>();
  const Version created = version - reader.Varint();
  const auto flags = reader.Fixed<uint8_t>();
  const std::string_view parts = reader.Sized();
  if (reader.done()) {
    return Error(Code::kCorruption, "the record of the document {} is cut short", Excerpt(id));
  }
  return StoredDocument{{id, ValueView::Entity(reader.rest())},
                        version,
                        parts,
                        created,
                        (flags & kDeletedFlag) != 0,
                        (flags & kTrimmedFlag) != 0,
                        static_cast<Ending>(flags >> kEndingShift)};
}

KeyRange AllDocuments() { return KeyRange::WithPrefix(KeySchema::EntityKey("")); }

}  // namespace themis
