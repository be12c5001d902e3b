#include "core/record/past_keys.h"

#include "core/entity/key_format.h"
#include "core/record/record_format.h"

namespace themis {
namespace {

std::string SubjectPrefix(KeyKind kind, std::string_view subject) {
  std::string key = KeySchema::Begin(kind);
  KeySchema::AppendValue(key, ValueView::String(subject));
  return key;
}

// A subject may be any bytes, such as an index's key, and KeyReader gives only text.
std::string SubjectIn(std::string_view part) {
  part = part.substr(1, part.size() - 3);  // without its marker and its end
  std::string subject;
  for (size_t at = 0; at < part.size(); at += part[at] == '\0' ? 2 : 1) subject += part[at];
  return subject;
}

}  // namespace

std::string PastKey(KeyKind kind, std::string_view subject, Version version) {
  std::string key = SubjectPrefix(kind, subject);
  KeySchema::AppendValue(key, Value::Uint(version));
  return key;
}

KeyRange PastOf(KeyKind kind, std::string_view subject) {
  return KeyRange::WithPrefix(SubjectPrefix(kind, subject));
}

std::string PastBound(KeyKind kind, std::string_view subject) {
  return KeySchema::Begin(kind) + KeySchema::StringPrefixBounds(subject).begin;
}

std::optional<Version> VersionIn(ValueView part) {
  if (!part.is_integer()) return std::nullopt;
  return part.type() == Type::kUint ? part.AsUint() : static_cast<Version>(part.AsInt());
}

Result<PastName> PastName::Of(std::string_view key) {
  KeyReader parts(key.substr(1));
  const std::optional<std::string_view> subject = parts.SkipValue();
  const std::optional<Version> version = VersionIn(parts.ReadValue().value_or(Value()));
  if (!subject || subject->front() != key_format::RankMarker(Rank::kString) || !version) {
    return Error(Code::kCorruption, "a key of the history is malformed");
  }
  return PastName{SubjectIn(*subject), *version};
}

std::string EncodePresence(bool was_present) {
  return {kRecordFormat, static_cast<char>(was_present)};
}

Result<bool> DecodePresence(std::string_view record) {
  THEMIS_ASSIGN(const std::string_view body, RecordBody(record, "a historic index entry"));
  if (body.empty()) return Error(Code::kCorruption, "a historic index entry is cut short");
  return body.front() != 0;
}

std::string ChangeValueKey(std::string_view id, Version version, uint32_t ordinal, Side side) {
  std::string key = PastKey(KeyKind::kChangeValue, id, version);
  KeySchema::AppendValue(key, Value::Int(int64_t{ordinal} * 2 + static_cast<int64_t>(side)));
  return key;
}

}  // namespace themis
