#include <cmath>

#include "core/base/text_decoding.h"
#include "core/entity/key_format.h"
#include "core/entity/key_schema.h"
#include "core/entity/value_builder.h"

namespace themis {
namespace {

using key_format::FromOrdered;
using key_format::kEnd;

// Deeper than any document can be.
constexpr int kMaxDepth = 1024;

// Reads one value in either direction. With no builder it only finds the end.
class PartDecoder {
 public:
  PartDecoder(ByteReader& reader, ValueBuilder* out)
      : reader_(reader),
        out_(out),
        inverted_(!reader.done() && static_cast<uint8_t>(reader.rest().front()) >= 0x80) {}

  bool Decode() {
    const auto marker = Next<uint8_t>();
    if (marker != key_format::RankMarker(Rank::kMissing)) Body(marker, 0);
    return reader_.ok();
  }

 private:
  template <typename Unsigned>
  Unsigned Next() {
    const auto bits = reader_.Fixed<Unsigned>();
    return inverted_ ? static_cast<Unsigned>(~bits) : bits;
  }

  void Emit(ValueView value) {
    if (out_ != nullptr) out_->Add(value);
  }

  void Body(uint8_t marker, int depth) {
    if (depth > kMaxDepth) return reader_.Fail();
    switch (static_cast<Rank>(static_cast<uint8_t>(marker - key_format::kFirstRank))) {
      case Rank::kNull:
        return Emit(ValueView::Null());
      case Rank::kNumber:
        return Number();
      case Rank::kString:
        return Emit(ValueView::String(Text()));
      case Rank::kObject:
        return Container(/*object=*/true, depth);
      case Rank::kArray:
        return Container(/*object=*/false, depth);
      case Rank::kBinary:
        return Binary();
      case Rank::kVector:
        return Vector();
      case Rank::kBool:
        return Emit(ValueView::Bool(Next<uint8_t>() != 0));
      default:
        return reader_.Fail();
    }
  }

  void Number() {
    const auto floor = std::bit_cast<double>(FromOrdered(Next<uint64_t>()));
    const long double exact = static_cast<long double>(floor) + Next<uint16_t>();
    if (!std::isfinite(floor)) return reader_.Fail();
    if (out_ == nullptr) return;
    if (floor != std::trunc(floor) || exact < -0x1p63L || exact >= 0x1p64L) {
      out_->Double(floor);
    } else if (exact < 0) {
      out_->Int(static_cast<int64_t>(exact));
    } else {
      out_->Uint(static_cast<uint64_t>(exact));
    }
  }

  void Keep(std::string& text, std::string_view bytes) const {
    if (out_ == nullptr) return;
    for (const char byte : bytes) text.push_back(inverted_ ? static_cast<char>(~byte) : byte);
  }

  std::string Text() {
    std::string text;
    while (reader_.ok()) {
      Keep(text, reader_.Bytes(reader_.rest().find(inverted_ ? '\xff' : '\0')));
      const std::string_view zero = reader_.Bytes(1);
      const auto next = Next<uint8_t>();
      if (next == kEnd) break;
      if (next != key_format::kEscapedZero) reader_.Fail();
      Keep(text, zero);
    }
    if (!IsUtf8(text)) reader_.Fail();
    return text;
  }

  void Container(bool object, int depth) {
    if (out_ != nullptr) object ? out_->BeginObject() : out_->BeginArray();
    for (auto marker = Next<uint8_t>(); reader_.ok() && marker != kEnd; marker = Next<uint8_t>()) {
      if (object) {
        const std::string name = Text();
        if (out_ != nullptr) out_->Key(name);
      }
      Body(marker, depth + 1);
    }
    if (out_ != nullptr) out_->End();
  }

  void Binary() {
    std::string bytes;
    Keep(bytes, reader_.Bytes(Next<uint32_t>()));
    Emit({Type::kBinary, bytes});
  }

  void Vector() {
    std::vector<float> numbers;
    for (auto marker = Next<uint8_t>(); reader_.ok() && marker != kEnd; marker = Next<uint8_t>()) {
      numbers.push_back(std::bit_cast<float>(FromOrdered(Next<uint32_t>())));
      if (marker != key_format::kDimension || !std::isfinite(numbers.back())) reader_.Fail();
    }
    if (out_ != nullptr) out_->Vector(numbers);
  }

  ByteReader& reader_;
  ValueBuilder* out_;
  const bool inverted_;
};

}  // namespace

std::optional<uint32_t> KeyReader::ReadOwner() {
  if (reader_.Fixed<uint8_t>() != key_format::kOwner) reader_.Fail();
  const auto owner = reader_.Fixed<uint32_t>();
  return reader_.ok() ? std::optional(owner) : std::nullopt;
}

std::optional<Value> KeyReader::ReadValue() {
  ValueBuilder builder;
  if (!PartDecoder(reader_, &builder).Decode()) return std::nullopt;
  return builder.Finish();
}

std::optional<std::string_view> KeyReader::SkipValue() {
  const std::string_view before = reader_.rest();
  if (!PartDecoder(reader_, nullptr).Decode()) return std::nullopt;
  return before.substr(0, before.size() - reader_.rest().size());
}

std::optional<std::string_view> KeyReader::ReadId() {
  while (!reader_.rest().starts_with(key_format::kId)) {
    if (!SkipValue()) return std::nullopt;
  }
  return reader_.Bytes(reader_.rest().size()).substr(1);
}

}  // namespace themis
