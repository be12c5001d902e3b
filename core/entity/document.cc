#include "core/entity/document.h"

#include <utility>

#include "core/base/text_decoding.h"
#include "core/entity/json.h"

namespace themis {
namespace {

// Takes the reserved fields out of a value whose depth is known to be within the limit.
Result<Document> Split(Value object, const ValueLimits& limits) {
  const ValueView all = object.view();
  if (!all.is_object()) {
    return Error(Code::kInvalidRequest, "a document must be a JSON object, but this is {}",
                 DescribeType(all.type()));
  }
  Document document;
  // The other fields keep their bytes, so they are copied in runs.
  ByteReader reader(all.payload());
  const uint64_t count = reader.Varint();
  uint64_t kept = count;
  std::string rest;
  std::string_view run = reader.rest();
  while (!reader.done()) {
    const size_t run_bytes = run.size() - reader.rest().size();
    const std::string_view name = reader.Sized();
    const ValueView value = ValueView::Read(reader);
    if (!IsReservedField(name)) continue;
    if (name == kIdField) {
      THEMIS_ASSIGN(document.id, IdFromValue(value));
    }
    rest.reserve(all.payload().size());
    rest.append(std::exchange(run, reader.rest()).substr(0, run_bytes));
    --kept;
  }
  if (kept < count) {
    std::string head;
    PutVarint(head, kept);
    object = Value(Type::kObject, std::move(rest.insert(0, head).append(run)));
  }
  document.fields = BaseEntity(std::move(object));
  if (document.fields.bytes().size() > limits.max_bytes) return TooLarge(limits);
  return document;
}

}  // namespace

bool IsReservedField(std::string_view name) {
  return name.starts_with('_') &&
         (name == kIdField || name == "_version" || name == "_created" || name == "_deleted");
}

Status CheckId(std::string_view id) {
  if (id.empty() || id.size() > kMaxIdBytes) {
    return Error(Code::kInvalidRequest, "an _id must have 1 to {} bytes, but this one has {}",
                 kMaxIdBytes, id.size());
  }
  if (id == "." || id == "..") {
    return Error(Code::kInvalidRequest, "the _id \"{}\" cannot be part of a URL; choose another",
                 id);
  }
  if (!IsUtf8(id)) return Error(Code::kInvalidRequest, "the _id {} is not UTF-8", Excerpt(id));
  return {};
}

Result<std::string> IdFromValue(ValueView value) {
  if (value.is_integer()) return ToJson(value);
  if (!value.is_string()) {
    return Error(Code::kInvalidRequest, "an _id must be a string or an integer, but this is {}",
                 Excerpt(value));
  }
  THEMIS_TRY(CheckId(value.AsString()));
  return std::string(value.AsString());
}

Result<Document> MakeDocument(Value object, const ValueLimits& limits) {
  // The size is judged once the reserved fields are out.
  THEMIS_TRY(CheckLimits(object, {.max_bytes = SIZE_MAX, .max_depth = limits.max_depth}));
  return Split(std::move(object), limits);
}

Result<Document> ParseDocument(std::string_view json, const ValueLimits& limits) {
  THEMIS_ASSIGN(Value object, ParseJson(json, limits));
  return Split(std::move(object), limits);
}

}  // namespace themis
