#include "core/database/changes/change_record.h"

#include <array>

#include "core/record/past_keys.h"
#include "core/record/record_format.h"

namespace themis {
namespace {

// By kind.
constexpr std::array<std::array<std::string_view, 2>, 8> kNames = {{{"insert", ""},
                                                                    {"update", ""},
                                                                    {"delete", ""},
                                                                    {"expire", ""},
                                                                    {"drop", ""},
                                                                    {"insert", "restored"},
                                                                    {"delete", "soft"},
                                                                    {"delete", "purged"}}};

}  // namespace

std::string_view OperationName(ChangeKind kind) { return kNames[static_cast<size_t>(kind)][0]; }
std::string_view QualifierName(ChangeKind kind) { return kNames[static_cast<size_t>(kind)][1]; }

ChangeKind ChangeKindOf(Ending ending) {
  if (ending == Ending::kSoftDeleted) return ChangeKind::kSoftDelete;
  return ending == Ending::kExpired ? ChangeKind::kExpire : ChangeKind::kDelete;
}

std::string ChangesKey(Version version) {
  std::string key = KeySchema::Begin(KeyKind::kChange);
  KeySchema::AppendValue(key, Value::Uint(version), Direction::kDescending);
  return key;
}

Version VersionOfChanges(std::string_view key) {
  return VersionIn(KeyReader(key.substr(1)).ReadValue().value_or(Value())).value_or(0);
}

KeyRange ChangesFrom(Version version) {
  return {KeySchema::Begin(KeyKind::kChange), ChangesKey(version) + '\0'};
}

KeyRange ChangesUpTo(Version version) {
  return {ChangesKey(version), KeySchema::PrefixEnd(KeySchema::Begin(KeyKind::kChange))};
}

Result<ChangeRecord> ChangeRecord::Decode(std::string_view bytes) {
  THEMIS_ASSIGN(const std::string_view body, RecordBody(bytes, "a commit's changes"));
  ByteReader reader(body);
  ChangeRecord record = {reader.Fixed<uint8_t>() != 0, reader.Varint()};
  for (uint32_t ordinal = 0; !reader.done();) {
    ordinal += static_cast<uint32_t>(reader.Varint());
    const auto kind = reader.Fixed<uint8_t>();
    record.changes.push_back({ordinal, static_cast<ChangeKind>(kind), reader.Sized()});
    if (kind >= kNames.size()) reader.Fail();
  }
  if (reader.ok() && !record.changes.empty()) return record;
  return Error(Code::kCorruption, "the record of a commit's changes is malformed");
}

std::string ChangeRecord::EncodeHead() const {
  std::string bytes = {kRecordFormat, static_cast<char>(has_values)};
  PutVarint(bytes, previous);
  return bytes;
}

void ChangeRecord::Append(std::string& bytes, const StoredChange& change, uint32_t ordinal_before) {
  PutVarint(bytes, change.ordinal - ordinal_before);
  bytes.push_back(static_cast<char>(change.kind));
  PutSized(bytes, change.id);
}

}  // namespace themis
