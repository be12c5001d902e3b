#include "core/database/transfer/csv_text.h"

#include <algorithm>
#include <charconv>
#include <limits>
#include <string>

#include "core/base/enum_names.h"

namespace themis {
namespace {

constexpr size_t kMaxNumberBytes = 400;
// As many as programs print for a double.
constexpr size_t kMaxFaithfulDigits = 17;

bool Take(std::string_view& text, std::string_view sign) {
  if (!text.starts_with(sign)) return false;
  text.remove_prefix(sign.size());
  return true;
}

std::string_view TakeDigits(std::string_view& text) {
  size_t size = 0;
  while (size < text.size() && text[size] >= '0' && text[size] <= '9') ++size;
  const std::string_view digits = text.substr(0, size);
  text.remove_prefix(size);
  return digits;
}

std::string SignificantDigits(std::string_view number) {
  number = number.substr(0, number.find('e'));
  const size_t first = number.find_first_of("123456789");
  if (first == std::string_view::npos) return {};
  std::string digits(number.substr(first, number.find_last_of("123456789") + 1 - first));
  std::erase(digits, '.');
  return digits;
}

// Whether the double gives back every digit of the text that it was read from.
bool KeepsDigits(std::string_view text, double number) {
  const std::string digits = SignificantDigits(text);
  if (digits.size() <= std::numeric_limits<double>::digits10) return true;
  return digits.size() <= kMaxFaithfulDigits &&
         (digits == SignificantDigits(fmt::format("{}", number)) ||
          digits == SignificantDigits(fmt::format("{:.{}e}", number, digits.size() - 1)));
}

template <typename Number>
bool Convert(const std::string& text, Number& number) {
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  return error == std::errc() && end == text.data() + text.size();
}

}  // namespace

std::optional<CsvNumber> ReadCsvNumber(std::string_view text, DecimalMark mark) {
  if (text.size() > kMaxNumberBytes) return std::nullopt;
  CsvNumber number;
  std::string plain;
  if (Take(text, "-") || Take(text, "\u2212")) {
    plain.push_back('-');
  } else if (Take(text, "+")) {
    number.faithful = false;
  }

  const std::string_view whole = TakeDigits(text);
  if (whole.size() > 1 && whole.front() == '0') number.faithful = false;
  plain.append(whole);
  while (!whole.empty() && whole.size() <= 3 && whole.front() != '0') {
    // Spreadsheets in many languages put a no-break space between thousands.
    if (!Take(text, "\u00a0") && !Take(text, "\u202f")) {
      if (!Take(text, mark == DecimalMark::kPoint ? "," : ".")) break;
      number.grouped = true;
    }
    const std::string_view group = TakeDigits(text);
    if (group.size() != 3) return std::nullopt;
    plain.append(group);
  }
  number.has_fraction = Take(text, mark == DecimalMark::kPoint ? "." : ",");
  if (number.has_fraction) {
    const std::string_view fraction = TakeDigits(text);
    if (fraction.empty()) return std::nullopt;
    plain.append(".").append(fraction);
  } else if (text.empty()) {
    if (int64_t integer = 0; Convert(plain, integer)) {
      number.value = Value::Int(integer);
    } else if (uint64_t large = 0; Convert(plain, large)) {
      number.value = Value::Uint(large);
    } else {
      return std::nullopt;
    }
    return number;
  }

  if (Take(text, "e") || Take(text, "E")) {
    const bool has_sign = text.starts_with('-') || text.starts_with('+');
    if (!has_sign && !number.has_fraction) number.faithful = false;
    plain.append("e").append(text);
  } else if (!text.empty()) {
    return std::nullopt;
  }
  double real = 0;
  if (!Convert(plain, real)) return std::nullopt;
  if (!KeepsDigits(plain, real)) number.faithful = false;
  number.value = Value::Double(real);
  return number;
}

std::optional<bool> ReadCsvBoolean(std::string_view text) {
  if (EqualsIgnoringCase(text, "true")) return true;
  if (EqualsIgnoringCase(text, "false")) return false;
  return std::nullopt;
}

bool NeedsFormulaGuard(std::string_view text) {
  const size_t first = text.find_first_not_of(' ', text.find_first_not_of('\''));
  return first != std::string_view::npos &&
         std::string_view("=+-@\t\r\n").find(text[first]) != std::string_view::npos;
}

std::string_view WithoutFormulaGuard(std::string_view text) {
  return text.starts_with('\'') && NeedsFormulaGuard(text) ? text.substr(1) : text;
}

}  // namespace themis
