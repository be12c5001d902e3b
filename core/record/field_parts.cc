#include "core/record/field_parts.h"

#include <algorithm>
#include <utility>

#include "core/base/coding.h"
#include "core/entity/json.h"
#include "core/entity/key_schema.h"
#include "core/entity/value_builder.h"
#include "core/record/record_format.h"

namespace themis {
namespace {

std::string ContextOf(const PartCodec& codec, std::string_view id, const FieldPart& part) {
  std::string context;
  PutVarint(context, codec.collection);
  PutSized(context, id);
  return context + part.name;
}

Error AboutField(const Error& error, std::string_view id, const FieldPart& part) {
  return error.Within(fmt::format("the field {} of {}", Excerpt(part.name), Excerpt(id)));
}

// The missing value if the part is not there.
Result<Value> Unpack(const PartCodec& codec, std::string_view id, const FieldPart& part,
                     ValueView stand_in) {
  std::string stored;
  std::string_view bytes = stand_in.payload();
  if (part.family != kInRecord) {
    THEMIS_ASSIGN(const bool found, codec.read(part.family, PartKey(id), stored));
    if (!found) return Value();
    bytes = stored;
  }
  THEMIS_ASSIGN(bytes, RecordBody(bytes, "a field"));
  if (!part.key.empty()) {
    THEMIS_ASSIGN(stored, codec.keyring.Open(part.key, bytes, ContextOf(codec, id, part)));
    bytes = stored;
  }
  if (bytes.empty()) return Error(Code::kCorruption, "it is cut short");
  return Value(static_cast<Type>(bytes.front()), std::string(bytes.substr(1)));
}

}  // namespace

std::string EncodeParts(std::span<const FieldPart> parts) {
  std::string table;
  for (const FieldPart& part : parts) {
    PutSized(table, part.name);
    PutVarint(table, part.family);
    PutSized(table, part.key);
    PutVarint(table, part.written_ms);
    PutVarint(table, part.expires_ms);
  }
  return table;
}

Result<std::vector<FieldPart>> DecodeParts(const StoredDocument& document) {
  std::vector<FieldPart> parts;
  ByteReader reader(document.parts);
  while (!reader.done()) {
    FieldPart& part = parts.emplace_back();
    part.name = reader.Sized();
    part.family = static_cast<FamilyId>(reader.Varint());
    part.key = reader.Sized();
    part.written_ms = static_cast<int64_t>(reader.Varint());
    part.expires_ms = static_cast<int64_t>(reader.Varint());
  }
  if (reader.ok()) return parts;
  return Error(Code::kCorruption, "the parts of the document {} are cut short",
               Excerpt(document.id));
}

const FieldPart* FindPart(std::span<const FieldPart> parts, std::string_view name) {
  const auto found = std::ranges::find(parts, name, &FieldPart::name);
  return found == parts.end() ? nullptr : &*found;
}

std::vector<FamilyId> FamiliesLeft(std::span<const FieldPart> old,
                                   std::span<const FieldPart> next) {
  std::vector<FamilyId> families;
  for (const FieldPart& part : old) {
    const FieldPart* successor = FindPart(next, part.name);
    if (part.family != kInRecord && (successor == nullptr || successor->family != part.family)) {
      families.push_back(part.family);
    }
  }
  return families;
}

std::string PartKey(std::string_view id) {
  std::string key = KeySchema::Begin(KeyKind::kField);
  KeySchema::AppendId(key, id);
  return key;
}

Result<std::string> PartCodec::Pack(std::string_view id, const FieldPart& part,
                                    ValueView value) const {
  std::string bytes(1, static_cast<char>(value.type()));
  bytes.append(value.payload());
  if (!part.key.empty()) {
    Result<std::string> sealed = keyring.Seal(part.key, bytes, ContextOf(*this, id, part));
    if (!sealed) return AboutField(sealed.error(), id, part);
    bytes = std::move(*sealed);
  }
  return kRecordFormat + bytes;
}

Result<StoredDocument> PartCodec::Assemble(const StoredDocument& document, const FieldTest& wanted,
                                           BaseEntity& scratch) const {
  if (document.parts.empty()) return document;
  StoredDocument assembled = document.WithFields({});
  THEMIS_ASSIGN(const std::vector<FieldPart> parts, DecodeParts(document));
  ValueBuilder whole;
  whole.Reserve(document.fields.payload().size());
  whole.BeginObject();
  for (const Field field : document.fields.fields()) {
    const FieldPart* part = FindPart(parts, field.name);
    if (part == nullptr) {
      whole.Key(field.name).Add(field.value);
      continue;
    }
    const bool gone =
        part->IsGone(keyring, now_ms) || (of_past && part->key == keyring.memory_key());
    assembled.trimmed = assembled.trimmed || gone;
    if (gone || (wanted && !wanted(field.name))) continue;
    const Result<Value> value = Unpack(*this, document.id, *part, field.value);
    if (!value && !(salvaging && value.error().code() == Code::kDataLost)) {
      return AboutField(value.error(), document.id, *part);
    }
    if (value && !value->view().missing()) whole.Key(field.name).Add(*value);
  }
  scratch = BaseEntity(whole.End().Finish());
  assembled.fields = scratch;
  return assembled;
}

}  // namespace themis
