// One column of a table: it sees every cell, decides on a type, and then converts cells.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "core/base/result.h"
#include "core/database/transfer/import_options.h"
#include "core/database/transfer/records.h"

namespace themis {

class ValueBuilder;

class CsvColumn {
 public:
  // What the rest of the file says about the decimal mark.
  struct Context {
    char delimiter = ',';
    std::optional<DecimalMark> chosen;  // by the user
    std::array<bool, 2> used{};         // beyond doubt in some column, by DecimalMark
  };

  CsvColumn(std::string name, CellType type) : name_(std::move(name)), type_(type) {}

  const std::string& name() const { return name_; }
  void set_name(std::string name) { name_ = std::move(name); }
  bool empty() const { return cells_ == 0; }
  bool is_text() const { return type_ == CellType::kString; }

  // Takes each cell that is not empty. `marked_as_text` comes from its quotes.
  void Observe(int64_t line, std::string_view text, bool marked_as_text);
  // The decimal mark, if the cells allow only one.
  std::optional<DecimalMark> EvidentMark() const;
  // Fails if the numbers could be read two ways.
  Status Decide(const Context& context, RecordSink& sink);

  // Adds the field. An empty cell counts only if it is quoted and the column holds text.
  Status AddTo(ValueBuilder& object, std::string_view text, const ValueLimits& limits) const;

 private:
  struct Example {
    int64_t line = 0;
    std::string excerpt;
  };
  // The cells as numbers with one decimal mark.
  struct Numbers {
    size_t count = 0;
    bool has_fraction = false;
    bool grouped = false;
  };

  const Numbers& With(DecimalMark mark) const { return numbers_[static_cast<size_t>(mark)]; }
  bool Fits(DecimalMark mark) const { return With(mark).count == cells_; }
  // Nothing if the cells are better kept as text.
  Result<std::optional<DecimalMark>> ChooseMark(const Context& context, RecordSink& sink) const;
  std::string About(const Example& example) const;

  std::string name_;
  CellType type_;
  DecimalMark mark_ = DecimalMark::kPoint;

  size_t cells_ = 0;
  size_t booleans_ = 0;
  bool has_code_ = false;  // a number that must stay text, such as 007 or a quoted one
  std::array<Numbers, 2> numbers_;
  Example first_marked_;  // a number with a point or comma
  Example first_word_;    // not a number at all
};

}  // namespace themis
