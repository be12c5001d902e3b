#include "core/index/text/posting.h"

#include <algorithm>
#include <cmath>
#include <optional>

#include "core/base/coding.h"
#include "core/entity/key_schema.h"
#include "core/record/record_format.h"

namespace themis {
namespace {

// Beyond these, a frequency changes a score too little for another list to pay.
constexpr int kLowestTier = -2;
constexpr int kHighestTier = 6;

Error Malformed() {
  return {Code::kCorruption, "an entry of a text index is malformed; rebuild the index"};
}

}  // namespace

std::string EncodePositions(const WordPositions& positions) {
  std::string record(1, kRecordFormat);
  WordPosition last = 0;
  for (const WordPosition position : positions) {
    if (FieldOf(position) != FieldOf(last)) {
      PutVarint(record, FieldOf(position) << 1 | 1);
      last = FirstPositionIn(FieldOf(position));
    }
    PutVarint(record, (position - last) << 1);
    last = position;
  }
  return record;
}

Status DecodePositions(std::string_view record, WordPositions& positions) {
  THEMIS_ASSIGN(const std::string_view body, RecordBody(record, "an entry of a text index"));
  positions.clear();
  ByteReader reader(body);
  for (WordPosition last = 0; !reader.done();) {
    const uint64_t step = reader.Varint();
    if ((step & 1) != 0) {
      last = FirstPositionIn(step >> 1);
    } else {
      positions.push_back(last += step >> 1);
    }
  }
  if (!reader.ok() || positions.empty()) return Malformed();
  return {};
}

Result<DocumentPlace> DocumentPlace::Decode(std::string_view bytes) {
  KeyReader reader(bytes);
  const std::optional<Value> length = reader.ReadValue();
  const std::optional<std::string_view> id = reader.ReadId();
  if (!length || !id || length->view().type() != Type::kInt) return Malformed();
  return DocumentPlace{static_cast<uint64_t>(length->view().AsInt()), *id};
}

std::string DocumentPlace::Encode() const {
  std::string bytes;
  KeySchema::AppendValue(bytes, Value::Uint(length));
  KeySchema::AppendId(bytes, id);
  return bytes;
}

int TierOf(double frequency) {
  int exponent = 0;
  const bool is_power_of_two = std::frexp(frequency, &exponent) == 0.5;
  return std::clamp(is_power_of_two ? exponent - 1 : exponent, kLowestTier, kHighestTier);
}

}  // namespace themis
