#include "core/timeseries/input/line_protocol.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <forward_list>
#include <map>
#include <memory_resource>
#include <unordered_map>
#include <vector>

#include "core/base/text_decoding.h"
#include "core/entity/json.h"
#include "core/timeseries/format/series_name.h"

namespace themis {
namespace {

constexpr int64_t kNsPerMs = 1'000'000;
constexpr std::string_view kByteOrderMark = "\xef\xbb\xbf";

bool IsBlank(char c) { return c == ' ' || c == '\t' || c == '\r'; }

void SkipBlanks(std::string_view& text) {
  while (!text.empty() && IsBlank(text.front())) text.remove_prefix(1);
}

// Also removes what joining files leaves behind: a byte-order mark, or Ctrl-Z.
std::string_view TrimLine(std::string_view line) {
  if (line.starts_with(kByteOrderMark)) line.remove_prefix(kByteOrderMark.size());
  SkipBlanks(line);
  while (!line.empty() && (IsBlank(line.back()) || line.back() == '\x1a')) line.remove_suffix(1);
  return line;
}

// Takes the text up to a delimiter that has no backslash before it, and the delimiter too.
std::string_view TakeUntil(std::string_view& text, char delimiter) {
  size_t end = text.find(delimiter);
  while (end != std::string_view::npos && end > 0 && text[end - 1] == '\\') {
    end = text.find(delimiter, end + 1);
  }
  const std::string_view taken = text.substr(0, end);
  text.remove_prefix(std::min(taken.size() + 1, text.size()));
  return taken;
}

bool HasUnescaped(std::string_view text, char delimiter) {
  const size_t size = text.size();
  return TakeUntil(text, delimiter).size() != size;
}

template <typename Number>
std::errc ParseWhole(std::string_view text, Number& number) {
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  return end == text.data() + text.size() ? error : std::errc::invalid_argument;
}

template <typename Integer>
std::errc ParseIntegerField(std::string_view text, Reading& reading) {
  Integer number = 0;
  const std::errc error = ParseWhole(text.substr(0, text.size() - 1), number);
  reading = Reading::OfInteger(number);
  return error;
}

Result<Reading> ParseFieldValue(std::string_view text) {
  Reading reading;
  const std::errc error = text.ends_with('i')   ? ParseIntegerField<int64_t>(text, reading)
                          : text.ends_with('u') ? ParseIntegerField<uint64_t>(text, reading)
                                                : ParseWhole(text, reading.number);
  if (error == std::errc() && std::isfinite(reading.number)) return reading;
  for (const std::string_view word : {"t", "T", "true", "True", "TRUE"}) {
    if (text == word) return Reading{1};
  }
  for (const std::string_view word : {"f", "F", "false", "False", "FALSE"}) {
    if (text == word) return Reading{0};
  }
  if (text.starts_with('"')) {
    return Error(Code::kInvalidValue, "a time series holds numbers, not text; make it a tag");
  }
  if (error == std::errc::invalid_argument) {
    return Error(Code::kInvalidRequest, "{} is not a number such as 1.5 or 2i", Excerpt(text));
  }
  return Error(Code::kInvalidValue, "{} is not a finite number that 64 bits hold", Excerpt(text));
}

class LineParser {
 public:
  LineParser(int64_t unit_ns, int64_t now_ms) : unit_ns_(unit_ns), now_ms_(now_ms) {}

  Status Parse(std::string_view line) {
    const std::string_view head = TakeUntil(line, ' ');
    SkipBlanks(line);
    if (line.empty()) {
      return Error(Code::kInvalidRequest,
                   "{} has no fields; write lines such as: cpu,host=a value=0.5", Excerpt(head));
    }
    THEMIS_TRY(ParseFields(line));
    SkipBlanks(line);
    THEMIS_ASSIGN(const int64_t time_ms, ParseTimestamp(line));

    const auto [known, is_new] = heads_.try_emplace(head, &arena_);
    if (is_new) THEMIS_TRY(ParseHead(head, known->second));
    for (const auto& [field, value] : fields_) {
      THEMIS_ASSIGN(const PointBatch::SeriesHandle series, SeriesOf(known->second, field));
      batch_.Add(series, {time_ms, value});
    }
    return {};
  }

  PointBatch Finish() { return std::move(batch_); }

 private:
  // What is known of a measurement with its tags, so that lines which repeat them cost little.
  struct Head {
    explicit Head(std::pmr::memory_resource* arena) : series_name(arena), fields(arena) {}

    std::string_view measurement;
    std::pmr::string series_name;
    std::pmr::map<std::string_view, PointBatch::SeriesHandle> fields;
  };

  // A backslash before anything else stands for itself.
  std::string_view Unescape(std::string_view text, std::string_view escapable) {
    if (text.find('\\') == std::string_view::npos) return text;
    std::string& plain = unescaped_.emplace_front();
    for (size_t i = 0; i < text.size(); ++i) {
      const bool escapes = text[i] == '\\' && i + 1 < text.size() &&
                           escapable.find(text[i + 1]) != std::string_view::npos;
      if (!escapes) plain.push_back(text[i]);
    }
    return plain;
  }

  Status ParseHead(std::string_view text, Head& head) {
    if (text.ends_with(',') && !text.ends_with("\\,")) {
      return Error(Code::kInvalidRequest, "a tag is missing after the last comma");
    }
    head.measurement = Unescape(TakeUntil(text, ','), ",= \"");
    if (head.measurement.empty()) return Error(Code::kInvalidRequest, "the measurement is missing");
    tags_.clear();
    while (!text.empty()) {
      const std::string_view tag = TakeUntil(text, ',');
      std::string_view value = tag;
      const std::string_view name = TakeUntil(value, '=');
      if (value.empty() || HasUnescaped(value, '=')) {
        return Error(Code::kInvalidRequest,
                     "the tag {} is not name=value; put a backslash before any comma, space or = "
                     "within them",
                     Excerpt(tag));
      }
      tags_.emplace_back(Unescape(name, ",= "), Unescape(value, ",= "));
    }
    scratch_.clear();
    THEMIS_TRY(EncodeSeriesName(tags_, scratch_));
    head.series_name = scratch_;
    return {};
  }

  Status ParseFields(std::string_view& line) {
    fields_.clear();
    for (bool more = true; more;) {
      const std::string_view rest = line;
      const std::string_view name = TakeUntil(line, '=');
      if (name.empty() || name.size() == rest.size() || HasUnescaped(name, ' ') ||
          HasUnescaped(name, ',')) {
        return Error(Code::kInvalidRequest,
                     "expected a field, as name=value, at {}; put a backslash before any comma or "
                     "space in a name or tag, and write decimals with a point",
                     Excerpt(rest));
      }
      size_t end = 0;
      while (end < line.size() && line[end] != ',' && line[end] != ' ') ++end;
      const Result<Reading> value = ParseFieldValue(line.substr(0, end));
      if (!value) return value.error().Within(fmt::format("the field {}", Excerpt(name)));
      fields_.emplace_back(name, *value);
      more = end < line.size() && line[end] == ',';
      line.remove_prefix(end + (more ? 1 : 0));
    }
    return {};
  }

  Result<int64_t> ParseTimestamp(std::string_view text) const {
    if (text.empty()) return now_ms_;
    int64_t units = 0;
    const std::errc error = ParseWhole(text, units);
    if (error == std::errc::invalid_argument) {
      return Error(Code::kInvalidRequest, "the timestamp {} is not a whole number", Excerpt(text));
    }
    int64_t time_ms = 0;
    bool overflows = error != std::errc();
    if (unit_ns_ < kNsPerMs) {
      const int64_t units_per_ms = kNsPerMs / unit_ns_;
      time_ms = units / units_per_ms - (units % units_per_ms < 0 ? 1 : 0);
    } else if (__builtin_mul_overflow(units, unit_ns_ / kNsPerMs, &time_ms)) {
      overflows = true;
    }
    if (!overflows && TimeRange().Contains(time_ms)) return time_ms;
    return Error(Code::kInvalidValue, "the timestamp {} is out of range; check 'precision'",
                 Excerpt(text));
  }

  Result<PointBatch::SeriesHandle> SeriesOf(Head& head, std::string_view field) {
    const auto [known, is_new] = head.fields.try_emplace(field);
    if (is_new) {
      scratch_ = head.measurement;
      if (field != "value") scratch_.append("_").append(Unescape(field, ",= "));
      THEMIS_ASSIGN(known->second, batch_.AddSeries(scratch_, head.series_name));
    }
    return known->second;
  }

  const int64_t unit_ns_;
  const int64_t now_ms_;
  PointBatch batch_;
  std::pmr::monotonic_buffer_resource arena_;
  std::pmr::unordered_map<std::string_view, Head> heads_{&arena_};
  std::forward_list<std::string> unescaped_;
  // Reused from line to line.
  std::vector<std::pair<std::string_view, Reading>> fields_;
  std::vector<SeriesTagView> tags_;
  std::string scratch_;
};

Error AtLine(const Error& error, int64_t line) {
  return error.Within(fmt::format("line {}", line)).With("line", line);
}

}  // namespace

Result<int64_t> ParsePrecision(std::string_view name) {
  constexpr int64_t kSecond = 1000 * kNsPerMs;
  constexpr auto kUnits =
      std::to_array<std::pair<std::string_view, int64_t>>({{"ns", 1},
                                                           {"n", 1},
                                                           {"us", 1000},
                                                           {"u", 1000},
                                                           {"ms", kNsPerMs},
                                                           {"s", kSecond},
                                                           {"m", 60 * kSecond},
                                                           {"h", 3600 * kSecond}});
  for (const auto& [known, unit_ns] : kUnits) {
    if (name == known) return unit_ns;
  }
  return Error(Code::kInvalidRequest, "'precision' is {}; use ns, us, ms, s, m or h",
               Excerpt(name));
}

Result<PointBatch> ParseLineProtocol(std::string_view text, int64_t unit_ns, int64_t now_ms) {
  const char line_end = text.find('\n') != std::string_view::npos ? '\n' : '\r';
  const bool one_line = text.find(line_end) == std::string_view::npos;
  const size_t valid_bytes = ValidUtf8Prefix(text);
  LineParser parser(unit_ns, now_ms);
  int64_t number = 1;
  for (size_t start = 0; start < text.size(); ++number) {
    const size_t end = std::min(text.find(line_end, start), text.size());
    if (end > valid_bytes) {
      return AtLine({Code::kInvalidRequest, "the text is not UTF-8; convert it"}, number);
    }
    const std::string_view line = TrimLine(text.substr(start, end - start));
    start = end + 1;
    if (line.starts_with('#') && line.find('\r') != std::string_view::npos) {
      return AtLine({Code::kInvalidRequest, "lines end in both CR and LF; use one of them"},
                    number);
    }
    // A comment with no line break may be a whole file that has lost them.
    if (line.empty() || (line.front() == '#' && !one_line)) continue;
    const Status parsed = line.front() == '#'
                              ? Error(Code::kInvalidRequest, "the body is only a comment")
                              : parser.Parse(line);
    if (parsed) continue;
    if (!one_line || parsed.error().code() != Code::kInvalidRequest) {
      return AtLine(parsed.error(), number);
    }
    return AtLine(
        {Code::kInvalidRequest, "{} (curl -d drops line breaks; --data-binary keeps them)",
         parsed.error().message()},
        number);
  }
  return parser.Finish();
}

}  // namespace themis
