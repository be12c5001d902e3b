#include "core/database/transfer/csv_column.h"

#include <algorithm>

#include "core/database/transfer/csv_text.h"
#include "core/entity/json.h"
#include "core/entity/value_builder.h"

namespace themis {
namespace {

constexpr DecimalMark kPoint = DecimalMark::kPoint;
constexpr DecimalMark kComma = DecimalMark::kComma;

}  // namespace

void CsvColumn::Observe(int64_t line, std::string_view text, bool marked_as_text) {
  ++cells_;
  if (type_ == CellType::kString || type_ == CellType::kJson || type_ == CellType::kBoolean) return;
  const bool declared = type_ != CellType::kAuto;
  if (!marked_as_text && ReadCsvBoolean(text)) ++booleans_;
  bool is_number = false;
  for (const DecimalMark mark : {kPoint, kComma}) {
    const std::optional<CsvNumber> number = ReadCsvNumber(text, mark);
    if (!number) continue;
    is_number = true;
    if (!declared && (marked_as_text || !number->faithful)) {
      has_code_ = true;
      return;
    }
    Numbers& numbers = numbers_[static_cast<size_t>(mark)];
    ++numbers.count;
    numbers.has_fraction |= number->has_fraction;
    numbers.grouped |= number->grouped;
    if (first_marked_.line == 0 && (number->has_fraction || number->grouped)) {
      first_marked_ = {line, Excerpt(text)};
    }
  }
  if (is_number) return;
  if (first_word_.line == 0) first_word_ = {line, Excerpt(text)};
  // In a column of declared numbers the cell is an error, and says nothing about the others.
  if (declared) --cells_;
}

std::optional<DecimalMark> CsvColumn::EvidentMark() const {
  if (Fits(kPoint) == Fits(kComma)) return std::nullopt;
  const DecimalMark mark = Fits(kPoint) ? kPoint : kComma;
  // Groups alone, as in 192.168.100.200, may be no number at all.
  return With(mark).has_fraction || type_ != CellType::kAuto ? std::optional(mark) : std::nullopt;
}

std::string CsvColumn::About(const Example& example) const {
  return fmt::format("{} in the column {}", example.excerpt, Excerpt(name_));
}

Result<std::optional<DecimalMark>> CsvColumn::ChooseMark(const Context& context,
                                                         RecordSink& sink) const {
  using Choice = std::optional<DecimalMark>;
  const bool declared = type_ != CellType::kAuto;
  if (context.chosen) return declared || Fits(*context.chosen) ? context.chosen : Choice();
  if (!declared && !Fits(kPoint) && !Fits(kComma)) return Choice();
  if (first_marked_.line == 0) return Choice(kPoint);

  const bool has_commas = With(kComma).has_fraction || With(kPoint).grouped;
  const Choice evident = EvidentMark();
  // Between commas, "1,5" is as likely a list as a number.
  const bool doubtful =
      (has_commas && context.delimiter == ',') || (!evident && Fits(kPoint) != Fits(kComma));
  if (!declared && doubtful) {
    sink.Warn(
        fmt::format("line {}: {} was kept as text; decimal=point or decimal=comma reads the "
                    "column as numbers",
                    first_marked_.line, About(first_marked_)));
    return Choice();
  }
  if (evident) return evident;

  // Every mark has three digits after it, as in 1.234.
  const auto [points, commas] = context.used;
  if (!has_commas && !commas) {
    if (!points && context.delimiter != ',') {
      sink.Warn(
          fmt::format("line {}: the point of {} was taken as a decimal point; decimal=comma "
                      "makes it separate thousands",
                      first_marked_.line, About(first_marked_)));
    }
    return Choice(kPoint);
  }
  if (commas && !points && !With(kPoint).has_fraction) return Choice(kComma);
  return AtLine(first_marked_.line,
                Error(Code::kInvalidRequest,
                      "{} could have a decimal mark or one between thousands; pass decimal=point "
                      "or decimal=comma, or keep it as text with types=",
                      About(first_marked_)));
}

Status CsvColumn::Decide(const Context& context, RecordSink& sink) {
  if (type_ == CellType::kAuto && booleans_ == cells_) {
    type_ = empty() ? CellType::kString : CellType::kBoolean;
  }
  if (type_ != CellType::kAuto && type_ != CellType::kInteger && type_ != CellType::kNumber) {
    return {};
  }
  THEMIS_ASSIGN(const std::optional<DecimalMark> mark, ChooseMark(context, sink));
  mark_ = mark.value_or(kPoint);
  if (type_ != CellType::kAuto) return {};
  type_ = mark ? CellType::kNumber : CellType::kString;

  const size_t numbers = std::max(With(kPoint).count, With(kComma).count);
  if (mark || has_code_ || numbers * 2 < cells_) return {};
  if (first_word_.line != 0) {
    sink.Warn(
        fmt::format("line {}: {} is not a number, so the whole column was kept as text; "
                    "null= names the text that means no value",
                    first_word_.line, About(first_word_)));
  } else if (!Fits(kPoint) && !Fits(kComma)) {
    sink.Warn(
        fmt::format("line {}: the column {} mixes decimal points and commas, so it was kept "
                    "as text",
                    first_marked_.line, Excerpt(name_)));
  }
  return {};
}

Status CsvColumn::AddTo(ValueBuilder& object, std::string_view text,
                        const ValueLimits& limits) const {
  if (type_ == CellType::kString) {
    object.Key(name_).String(WithoutFormulaGuard(text));
    return {};
  }
  if (text.empty()) return {};
  Value value;
  std::string_view wanted = "a number";
  if (type_ == CellType::kBoolean) {
    wanted = "true or false";
    if (text == "0" || text == "1") text = text == "1" ? "true" : "false";
    if (const std::optional<bool> flag = ReadCsvBoolean(text))
      value = Value(ValueView::Bool(*flag));
  } else if (type_ == CellType::kJson) {
    wanted = "JSON within the limits of a document";
    value = ParseJson(text, limits).value_or(Value());
  } else if (std::optional<CsvNumber> number = ReadCsvNumber(text, mark_)) {
    value = std::move(number->value);
  }
  if (type_ == CellType::kInteger && !value.view().is_integer()) {
    wanted = "an integer";
    value = Value();
  }
  if (value.view().missing()) {
    return Error(Code::kInvalidRequest,
                 "{} in the column {} is not {}; change types= or null=", Excerpt(text),
                 Excerpt(name_), wanted);
  }
  object.Key(name_).Add(value);
  return {};
}

}  // namespace themis
