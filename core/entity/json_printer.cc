#include <array>
#include <charconv>
#include <cstring>
#include <utility>

#include "core/base/text_decoding.h"
#include "core/entity/base64.h"
#include "core/entity/json.h"

namespace themis {
namespace {

constexpr size_t kMaxExcerptBytes = 60;
constexpr size_t kMaxNumberBytes = 32;

bool NeedsEscape(char c) { return static_cast<uint8_t>(c) < 0x20 || c == '"' || c == '\\'; }

// The same for eight bytes at once. (x - n) & ~x has a top bit set if any byte is below n.
bool AnyNeedsEscape(const char* bytes) {
  constexpr uint64_t kOnes = 0x0101010101010101;
  uint64_t word = 0;
  std::memcpy(&word, bytes, sizeof(word));
  const auto below = [](uint64_t x, uint64_t n) { return (x - kOnes * n) & ~x & kOnes * 0x80; };
  return (below(word, 0x20) | below(word ^ kOnes * '"', 1) | below(word ^ kOnes * '\\', 1)) != 0;
}

size_t PlainPrefix(std::string_view text) {
  size_t size = 0;
  while (size + sizeof(uint64_t) <= text.size() && !AnyNeedsEscape(&text[size])) {
    size += sizeof(uint64_t);
  }
  while (size < text.size() && !NeedsEscape(text[size])) ++size;
  return size;
}

// Gathers small pieces on the stack, because appending each to a string costs more than making it.
class Printer {
 public:
  explicit Printer(std::string& out) : out_(out) {}
  ~Printer() { Flush(); }
  Printer(const Printer&) = delete;
  Printer& operator=(const Printer&) = delete;

  void Print(ValueView value) {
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
    Put('"');
    while (true) {
      const size_t plain = PlainPrefix(text);
      Put(text.substr(0, plain));
      if (plain == text.size()) break;
      PrintEscape(text[plain]);
      text.remove_prefix(plain + 1);
    }
    Put('"');
  }

 private:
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
    Put(separator == '[' ? "[]" : "]");
  }

  void PrintObject(ValueView object) {
    char separator = '{';
    for (const Field field : object.fields()) {
      Put(std::exchange(separator, ','));
      PrintString(field.name);
      Put(':');
      Print(field.value);
    }
    Put(separator == '{' ? "{}" : "}");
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

  void Put(std::string_view text) {
    if (text.size() > buffer_.size() - size_) {
      Flush();
      out_.append(text);
      return;
    }
    size_ += text.copy(buffer_.data() + size_, text.size());
  }

  void Flush() { out_.append(buffer_.data(), std::exchange(size_, 0)); }

  std::string& out_;
  std::array<char, 2048> buffer_;
  size_t size_ = 0;
};

}  // namespace

void AppendJson(std::string& out, ValueView value) { Printer(out).Print(value); }

void AppendJsonString(std::string& out, std::string_view text) { Printer(out).PrintString(text); }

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
