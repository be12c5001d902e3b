#include <array>
#include <bit>
#include <charconv>
#include <cstring>
#include <utility>

#include "core/base/text_decoding.h"
#include "core/entity/base64.h"
#include "core/entity/document.h"
#include "core/entity/json.h"

namespace themis {
namespace {

constexpr size_t kMaxExcerptBytes = 60;
constexpr size_t kMaxNumberBytes = 32;

bool NeedsEscape(char c) { return static_cast<uint8_t>(c) < 0x20 || c == '"' || c == '\\'; }

template <typename Block>
Block Copy(const char* from, char* to) {
  Block block;
  std::memcpy(&block, from, sizeof block);
  std::memcpy(to, &block, sizeof block);
  return block;
}

// Copies a block at a time, and the last may overlap the one before it. False if any byte needs an
// escape.
bool CopyPlain(std::string_view text, char* to) {
  using Bytes = uint8_t __attribute__((vector_size(16)));
  using Words = uint64_t __attribute__((vector_size(16)));
  Words found = {};
  const auto check = [&found](auto block) {
    const auto bytes = std::bit_cast<Bytes>(block);
    found |= std::bit_cast<Words>((bytes < 0x20) | (bytes == '"') | (bytes == '\\'));
  };
  const char* from = text.data();
  const size_t size = text.size();
  if (size >= 16) {
    for (size_t at = 0; at + 16 < size; at += 16) check(Copy<Bytes>(from + at, to + at));
    check(Copy<Bytes>(from + size - 16, to + size - 16));
  } else if (size >= 8) {
    check(Words{Copy<uint64_t>(from, to), Copy<uint64_t>(from + size - 8, to + size - 8)});
  } else if (size >= 4) {
    const uint64_t ends =
        uint64_t{Copy<uint32_t>(from, to)} << 32 | Copy<uint32_t>(from + size - 4, to + size - 4);
    check(Words{ends, ends});
  } else {
    for (size_t at = 0; at < size; ++at) found[0] |= NeedsEscape(to[at] = from[at]) ? 1 : 0;
  }
  return (found[0] | found[1]) == 0;
}

// Gathers small pieces on the stack, because appending each to a string costs more than making it.
class Printer {
 public:
  explicit Printer(std::string& out) : out_(out) {}
  ~Printer() { Flush(); }
  Printer(const Printer&) = delete;
  Printer& operator=(const Printer&) = delete;

  [[gnu::noinline]] void Print(const ValueView& value) {
    switch (value.type()) {
      case Type::kNull:
      case Type::kMissing:
        return Put("null");
      case Type::kFalse:
        return Put("false");
      case Type::kTrue:
        return Put("true");
      case Type::kInt:
        PutNumber(value.AsInt());
        return;
      case Type::kUint:
        PutNumber(value.AsUint());
        return;
      case Type::kDouble:
        return PrintReal(value.AsDouble());
      case Type::kString:
        return PrintString(value.AsString());
      case Type::kBinary:
        return PrintBinary(value.AsString());
      case Type::kArray:
        return PrintArray(value);
      case Type::kObject:
        return PrintObject(value);
      case Type::kVector:
        return PrintVector(value);
    }
  }

  void PrintString(std::string_view text) {
    char* const to = buffer_.data() + size_;
    if (text.size() + 2 > buffer_.size() - size_ || !CopyPlain(text, to + 1)) {
      return PrintStringInPieces(text);
    }
    to[0] = to[text.size() + 1] = '"';
    size_ += text.size() + 2;
  }

  void PrintDocument(const DocumentView& document, uint64_t version) {
    Put(R"({"_id":)");
    PrintString(document.id);
    Put(R"(,"_version":")");
    PutNumber(version);
    Put('"');
    PrintFields(document.fields, ',');
    Put('}');
  }

 private:
  [[gnu::noinline]] void PrintStringInPieces(std::string_view text) {
    constexpr size_t kPieceBytes = 64;
    Put('"');
    while (!text.empty()) {
      const std::string_view piece = text.substr(0, kPieceBytes);
      text.remove_prefix(piece.size());
      if (piece.size() > buffer_.size() - size_) Flush();
      if (CopyPlain(piece, buffer_.data() + size_)) {
        size_ += piece.size();
        continue;
      }
      for (const char c : piece) NeedsEscape(c) ? PrintEscape(c) : Put(c);
    }
    Put('"');
  }

  void PrintEscape(char c) {
    constexpr std::string_view kShort = "\"\\\b\f\n\r\t";
    Put('\\');
    if (const size_t position = kShort.find(c); position != std::string_view::npos) {
      return Put("\"\\bfnrt"[position]);
    }
    Put("u00");
    Put(ToHex({&c, 1}));
  }

  void PrintReal(double number) {
    if (PutNumber(number).find_first_of(".e") == std::string_view::npos) Put(".0");
  }

  void PrintBinary(std::string_view bytes) {
    Put(R"({"$binary":")");
    Flush();
    AppendBase64(out_, bytes);
    Put("\"}");
  }

  void PrintVector(ValueView vector) {
    Put(R"({"$vector":[)");
    for (size_t i = 0, size = vector.size(); i < size; ++i) {
      if (i > 0) Put(',');
      PrintFloat(vector.VectorAt(i));
    }
    Put("]}");
  }

  // JSON is read as doubles, and rounding twice can miss a float by one step. Those few are
  // printed with a double's digits.
  void PrintFloat(float number) {
    const std::string_view digits = PutNumber(number);
    double read_back = 0;
    std::from_chars(digits.begin(), digits.end(), read_back);
    if (static_cast<float>(read_back) != number) {
      size_ -= digits.size();
      return PrintReal(number);
    }
    if (digits.find_first_of(".e") == std::string_view::npos) Put(".0");
  }

  void PrintArray(ValueView array) {
    char separator = '[';
    for (const ValueView element : array.elements()) {
      Put(std::exchange(separator, ','));
      Print(element);
    }
    if (separator == '[') Put('[');
    Put(']');
  }

  void PrintObject(ValueView object) {
    if (!PrintFields(object, '{')) Put('{');
    Put('}');
  }

  // Puts `separator` before the first. False if there is none.
  [[gnu::flatten]] bool PrintFields(ValueView object, char separator) {
    bool any = false;
    for (const Field field : object.fields()) {
      Put(std::exchange(any, true) ? ',' : separator);
      PrintString(field.name);
      Put(':');
      field.value.is_string() ? PrintString(field.value.AsString()) : Print(field.value);
    }
    return any;
  }

  // The shortest digits that read back as the same number.
  template <typename Number>
  std::string_view PutNumber(Number number) {
    if (buffer_.size() - size_ < kMaxNumberBytes) Flush();
    char* const begin = &buffer_[size_];
    const size_t size = std::to_chars(begin, begin + kMaxNumberBytes, number).ptr - begin;
    size_ += size;
    return {begin, size};
  }

  void Put(char c) {
    if (size_ == buffer_.size()) Flush();
    buffer_[size_++] = c;
  }

  // For a few bytes.
  void Put(std::string_view text) {
    if (text.size() > buffer_.size() - size_) Flush();
    size_ += text.copy(buffer_.data() + size_, text.size());
  }

  [[gnu::noinline]] void Flush() { out_.append(buffer_.data(), std::exchange(size_, 0)); }

  std::string& out_;
  std::array<char, 2048> buffer_;
  size_t size_ = 0;
};

}  // namespace

void AppendJson(std::string& out, ValueView value) { Printer(out).Print(value); }

void AppendJsonString(std::string& out, std::string_view text) { Printer(out).PrintString(text); }

void AppendDocumentJson(std::string& out, const DocumentView& document, uint64_t version) {
  Printer(out).PrintDocument(document, version);
}

std::string ToJson(ValueView value) {
  std::string out;
  AppendJson(out, value);
  return out;
}

std::string Excerpt(ValueView value) {
  if (value.is_string()) return Excerpt(value.AsString());
  std::string json = ToJson(value);
  if (json.size() <= kMaxExcerptBytes) return json;
  json.resize(ValidUtf8Prefix(std::string_view(json).substr(0, kMaxExcerptBytes)));
  return json + "...";
}

std::string Excerpt(std::string_view text) {
  const size_t kept = ValidUtf8Prefix(text.substr(0, kMaxExcerptBytes));
  std::string out;
  AppendJsonString(out, text.substr(0, kept));
  return kept == text.size() ? out : out + "...";
}

}  // namespace themis
