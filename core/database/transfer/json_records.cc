// Finds where each document begins and ends by its brackets, and leaves the rest to the parser.
#include <algorithm>
#include <bit>

#include "core/base/text_decoding.h"
#include "core/database/transfer/records.h"
#include "core/entity/field_path.h"
#include "core/entity/json.h"
#include "core/entity/value_builder.h"

namespace themis {
namespace {

// Indentation, escapes and base64 make a document's text longer than its stored form.
constexpr size_t kTextBytesPerStoredByte = 2;

bool IsBlank(char c) { return c == ' ' || c == '\t' || IsLineBreak(c); }

// A length of text that has no quote, backslash or line break. Mostly it is the longest.
size_t PlainPrefix(std::string_view text) {
  // Of the lowest byte that is below n, (x - n) & ~x has the top bit set, and of none before it.
  constexpr uint64_t kOnes = 0x0101010101010101;
  const auto below = [](uint64_t x, uint64_t n) { return (x - kOnes * n) & ~x & kOnes * 0x80; };
  size_t size = 0;
  for (; size + sizeof(uint64_t) <= text.size(); size += sizeof(uint64_t)) {
    const uint64_t word = __builtin_bswap64(LoadFixed<uint64_t>(&text[size]));
    const uint64_t found =
        below(word, ' ') | below(word ^ kOnes * '"', 1) | below(word ^ kOnes * '\\', 1);
    if (found != 0) return size + std::countr_zero(found) / 8;
  }
  return size;
}

// Whether objects are spread over lines, as jq prints them: the first line opens more than it
// closes, and the second does not begin a new object.
bool IsPrettyPrinted(std::string_view head) {
  const size_t end = head.find_first_of("\r\n", head.find('{'));
  const size_t next = head.find_first_not_of(" \t\r\n", end);
  if (next == std::string_view::npos) return false;
  const char last = head[head.find_last_not_of(" \t", end - 1)];
  const bool begins_object = head[next] == '{' && IsLineBreak(head[next - 1]);
  return !begins_object && std::string_view("{[,:").find(last) != std::string_view::npos;
}

// The error with its place in the file, not in the record.
Error Relocated(const Error& error, std::string_view text, int64_t& line) {
  if (error.facts().empty()) return error;
  if (!IsUtf8(text)) {
    return {Code::kInvalidRequest, "the text is not UTF-8; name its encoding with encoding="};
  }
  const auto fact = [&error](size_t index) { return error.facts()[index].value; };
  line += std::get<int64_t>(fact(0)) - 1;
  return {Code::kInvalidRequest, "invalid JSON at column {}: {}", std::get<int64_t>(fact(1)),
          std::get<std::string>(fact(2))};
}

class JsonSplitter {
 public:
  enum class Layout : uint8_t { kLines, kPrettyPrinted, kArray };

  JsonSplitter(Layout layout, const ImportOptions& options, RecordSink& sink)
      : layout_(layout),
        options_(options),
        sink_(sink),
        max_text_bytes_(options.limits.max_bytes * kTextBytesPerStoredByte),
        state_(layout == Layout::kArray ? State::kBeforeArray : State::kBetween) {}

  int64_t line() const { return lines_.line(); }

  Status Feed(std::string_view chunk) {
    const size_t after_last_line = chunk.size() - (chunk.rfind('\n') + 1);
    while (!chunk.empty()) {
      if (state_ != State::kInRecord) {
        THEMIS_TRY(Between(chunk.front()));
        if (state_ != State::kInRecord) {
          lines_.Pass(chunk.front());
          chunk.remove_prefix(1);
          continue;
        }
        if (has_whole_lines_ && chunk.size() > after_last_line) {
          THEMIS_ASSIGN(has_whole_lines_, TakeWholeLine(chunk));
          if (has_whole_lines_) continue;
        }
      }
      const size_t size = ScanRecord(chunk);
      // Past the limit only the size is kept, so the record can be skipped whatever its length.
      record_bytes_ += size;
      if (record_bytes_ <= max_text_bytes_) {
        record_.append(chunk.substr(0, size));
      } else if (options_.on_error == OnError::kStop) {
        return Emit();
      }
      chunk.remove_prefix(size);
      if (!chunk.empty()) THEMIS_TRY(Emit());
    }
    return {};
  }

  Status Finish() {
    if (layout_ == Layout::kPrettyPrinted && depth_ > 0 && options_.on_error == OnError::kSkip) {
      // Any number of documents may lie in what was read, so this is more than one to skip.
      return AtLine(record_line_, Error(Code::kInvalidRequest, "the object here is never closed"));
    }
    if (layout_ != Layout::kArray) return state_ == State::kInRecord ? Emit() : Status();
    if (state_ == State::kAfterArray) return {};
    if (state_ == State::kInRecord && depth_ == 0) THEMIS_TRY(Emit());
    return Fault("the file ends before the array's closing ]; it may have been cut short");
  }

 private:
  enum class State : uint8_t {
    kBeforeArray,
    kBetween,
    kAfterComma,
    kInRecord,
    kAfterElement,
    kAfterArray,
  };

  Error Fault(std::string_view cause) const {
    return AtLine(line(), Error(Code::kInvalidRequest, "{}", cause));
  }

  // Takes a character outside any record, unless it begins one.
  Status Between(char c) {
    if (IsBlank(c)) return {};
    if (state_ == State::kAfterArray) {
      return Fault("there is more after the array's closing ]; import one array at a time");
    }
    if (state_ == State::kBeforeArray) {
      state_ = State::kBetween;
    } else if (layout_ == Layout::kArray && c == ']' && state_ != State::kAfterComma) {
      state_ = State::kAfterArray;
    } else if (state_ == State::kAfterElement) {
      if (c != ',') return Fault("invalid JSON: a comma or ] must follow each document");
      state_ = State::kAfterComma;
    } else if (layout_ == Layout::kArray && (c == ']' || c == ',')) {
      return Fault("invalid JSON: there is a comma too many in the array");
    } else {
      state_ = State::kInRecord;
      record_line_ = line();
    }
    return {};
  }

  // In most files each line is one document, which the parser confirms sooner than a scan would.
  // False, with nothing taken, if this line is not.
  Result<bool> TakeWholeLine(std::string_view& chunk) {
    std::string_view text = chunk.substr(0, chunk.find('\n'));
    if (text.ends_with('\r')) text.remove_suffix(1);
    if (text.find('\r') != std::string_view::npos) return false;
    Result<Value> object = ParseJson(text, {max_text_bytes_, options_.limits.max_depth});
    if (!object) return false;
    lines_.Pass(text.back());
    chunk.remove_prefix(text.size());
    state_ = State::kBetween;
    THEMIS_TRY(sink_.Add(record_line_, DocumentOf(std::move(*object))));
    return true;
  }

  // Whether a character outside strings and brackets comes after the record. Anything else there
  // stays in the record, so that a damaged line is refused whole.
  bool Follows(char c) const {
    if (layout_ == Layout::kArray) return c == ',' || c == ']' || (closed_ && c == '{');
    return IsLineBreak(c) || (closed_ && c == '{');
  }

  // How much of the chunk belongs to the record.
  size_t ScanRecord(std::string_view chunk) {
    for (size_t i = 0; i < chunk.size(); ++i) {
      const char c = chunk[i];
      if (layout_ == Layout::kLines && IsLineBreak(c)) return i;
      if (depth_ == 0 && !in_string_ && Follows(c)) return i;
      lines_.Pass(c);
      if (in_string_) {
        in_string_ = escaped_ || c != '"';
        escaped_ = !escaped_ && c == '\\';
      } else if (c == '"') {
        in_string_ = true;
        i += PlainPrefix(chunk.substr(i + 1));
      } else if (c == '{' || c == '[') {
        ++depth_;
      } else if ((c == '}' || c == ']') && depth_ > 0) {
        closed_ = --depth_ == 0;
      } else if (!IsBlank(c)) {
        closed_ = false;
      }
    }
    return chunk.size();
  }

  Status Emit() {
    int64_t line = record_line_;
    Result<Document> document = Parse(line);
    record_.clear();
    record_bytes_ = depth_ = 0;
    in_string_ = escaped_ = closed_ = false;
    state_ = layout_ == Layout::kArray ? State::kAfterElement : State::kBetween;
    return sink_.Add(line, std::move(document));
  }

  Result<Document> Parse(int64_t& line) {
    if (record_bytes_ > max_text_bytes_) return TooLarge(options_.limits);
    // Files that were joined end to end have a byte-order mark at each seam.
    const std::string_view text = TrimName(record_);
    Result<Value> object = ParseJson(text, {max_text_bytes_, options_.limits.max_depth});
    if (!object) return Relocated(object.error(), text, line);
    return DocumentOf(std::move(*object));
  }

  Result<Document> DocumentOf(Value object) {
    if (options_.id_field.empty() || !object.view().is_object()) {
      return MakeDocument(std::move(object), options_.limits);
    }
    return WithChosenId(object);
  }

  Result<Document> WithChosenId(ValueView object) {
    ValueView id = object.Find(options_.id_field);
    if (id.missing()) {
      THEMIS_ASSIGN(const FieldPath path, FieldPath::Parse(options_.id_field));
      id = object;
      for (const std::string& part : path.parts()) id = id.Find(part);
    }
    if (id.missing()) return LacksIdField(options_);
    ValueBuilder out;
    out.BeginObject().Key(kIdField).Add(id);
    for (const Field field : object.fields()) {
      if (field.name != kIdField) {
        out.Key(field.name).Add(field.value);
      } else if (!options_.id_field.starts_with(kIdField) && !std::exchange(warned_of_id_, true)) {
        WarnOfReplacedIds(options_, sink_);
      }
    }
    return MakeDocument(out.End().Finish(), options_.limits);
  }

  const Layout layout_;
  const ImportOptions& options_;
  RecordSink& sink_;
  const size_t max_text_bytes_;

  State state_;
  LineCounter lines_;
  bool warned_of_id_ = false;
  bool has_whole_lines_ = layout_ == Layout::kLines;  // so far

  std::string record_;
  size_t record_bytes_ = 0;
  int64_t record_line_ = 0;
  size_t depth_ = 0;
  bool in_string_ = false;
  bool escaped_ = false;
  bool closed_ = false;  // the last thing seen was the outermost closing bracket
};

}  // namespace

Status ReadJsonRecords(Lookahead& text, bool is_array, const ImportOptions& options,
                       RecordSink& sink) {
  using Layout = JsonSplitter::Layout;
  Layout layout = is_array ? Layout::kArray : Layout::kLines;
  if (!is_array && IsPrettyPrinted(text.head())) layout = Layout::kPrettyPrinted;
  JsonSplitter splitter(layout, options, sink);
  const ChunkSource next = text.Stream();
  while (true) {
    const Result<std::string_view> chunk = next();
    if (!chunk) return AtLine(splitter.line(), chunk.error());
    if (chunk->empty()) return splitter.Finish();
    THEMIS_TRY(splitter.Feed(*chunk));
  }
}

}  // namespace themis
