#include "core/index/text/text_index.h"

#include <algorithm>
#include <optional>
#include <utility>

#include "core/entity/json.h"
#include "core/entity/members.h"
#include "core/filter/path_values.h"
#include "core/index/definition.h"

namespace themis {
namespace {

constexpr size_t kMaxFields = 32;
constexpr double kLeastWeight = 0.001;
constexpr double kMostWeight = 100'000;
// Bounds what one document adds to a commit.
constexpr size_t kMaxDistinctWords = 250'000;

Result<std::vector<double>> WeightsMember(ValueView definition,
                                          const std::vector<FieldPath>& fields) {
  std::vector<double> weights(fields.size(), 1);
  const ValueView given = definition.Find("weights");
  if (IsGiven(given) && !given.is_object()) {
    return Error(Code::kInvalidRequest,
                 R"('weights' must be an object such as {{"title":3}}, not {})", Excerpt(given));
  }
  for (const Field weight : given.fields()) {
    const auto field = std::ranges::find(fields, weight.name, &FieldPath::text);
    if (field == fields.end()) {
      return Error(Code::kInvalidRequest, "'weights' names {}, which is not among 'fields'",
                   Excerpt(weight.name));
    }
    const double number = weight.value.is_number() ? weight.value.AsDouble() : 0;
    if (number < kLeastWeight || number > kMostWeight) {
      return Error(Code::kInvalidRequest, "the weight of {} must be a number from {} to {}, not {}",
                   Excerpt(weight.name), kLeastWeight, kMostWeight, Excerpt(weight.value));
    }
    weights[field - fields.begin()] = number;
  }
  return weights;
}

// The strings at a path, or in an array there, in the order written.
std::vector<std::string_view> StringsAt(const DocumentView& document, const FieldPath& path) {
  std::vector<ValueView> values;
  ReachValues(document, path, values);
  std::vector<std::string_view> strings;
  for (const ValueView value : values) {
    if (value.is_string()) strings.push_back(value.AsString());
    for (const ValueView element : value.elements()) {
      if (element.is_string()) strings.push_back(element.AsString());
    }
  }
  return strings;
}

void AddWord(DocumentWords& words, const Word& word, WordPosition position) {
  if (word.is_stop_word) return words.stop_words[word.text].push_back(position);
  ++words.length;
  words.stems[word.stem].push_back(position);
  if (!word.accented_stem.empty()) words.stems[word.accented_stem].push_back(position);
  if (!word.stem.starts_with(word.text) && !word.accented_stem.starts_with(word.text)) {
    words.spellings[word.text].push_back(position);
  }
}

}  // namespace

Result<IndexPtr> TextIndex::Make(IndexIdentity identity, ValueView definition) {
  THEMIS_TRY(CheckMembers(definition, "a text index", {"type", "fields", "language", "weights"}));
  THEMIS_ASSIGN(std::vector<FieldPath> fields, PathsMember(definition, "fields"));
  if (fields.empty() || fields.size() > kMaxFields) {
    return Error(Code::kInvalidRequest, "the 'fields' of a text index must name 1 to {} fields",
                 kMaxFields);
  }
  THEMIS_ASSIGN(const std::optional<std::string_view> language,
                StringMember(definition, "language"));
  THEMIS_ASSIGN(Analyzer analyzer, Analyzer::For(language.value_or("english")));
  THEMIS_ASSIGN(std::vector<double> weights, WeightsMember(definition, fields));

  ValueBuilder canonical;
  canonical.BeginObject().Key("type").String("text");
  AddFields(canonical, fields);
  canonical.Key("language").String(analyzer.language()).Key("weights").BeginObject();
  for (size_t i = 0; i < fields.size(); ++i) {
    const Value weight = Value::Double(weights[i]);
    const std::optional<int64_t> whole = weight.view().ToInt64();
    canonical.Key(fields[i].text()).Add(whole ? Value::Int(*whole) : weight);
  }
  return std::make_shared<TextIndex>(std::move(identity), canonical.End().End().Finish(),
                                     std::move(fields), std::move(weights), std::move(analyzer));
}

TextIndex::TextIndex(IndexIdentity identity, Value definition, std::vector<FieldPath> fields,
                     std::vector<double> weights, Analyzer analyzer)
    : Index(std::move(identity), std::move(definition), {KeyKind::kText, KeyKind::kTextTally}),
      fields_(std::move(fields)),
      weights_(std::move(weights)),
      analyzer_(std::move(analyzer)) {}

bool TextIndex::Reads(std::string_view field) const {
  return std::ranges::any_of(fields_, [&](const FieldPath& path) { return path.StartsAt(field); });
}

Result<DocumentWords> TextIndex::WordsOf(const DocumentView& document) const {
  DocumentWords words;
  bool too_many = false;
  for (size_t field = 0; field < fields_.size(); ++field) {
    WordPosition position = FirstPositionIn(field);
    for (const std::string_view text : StringsAt(document, fields_[field])) {
      analyzer_.ForEachWord(text, [&](const Word& word) {
        too_many = too_many || words.stems.size() > kMaxDistinctWords;
        if (!too_many) AddWord(words, word, position++);
      });
      ++position;  // so that no phrase reaches into the next string
    }
  }
  if (too_many) {
    return Error(Code::kInvalidValue,
                 "the document {} has too much text for the index '{}', which takes {} different "
                 "words; split the document",
                 Excerpt(document.id), name(), kMaxDistinctWords);
  }
  return words;
}

double TextIndex::FrequencyOf(const WordPositions& positions) const {
  double frequency = 0;
  for (const WordPosition position : positions) {
    if (FieldOf(position) < weights_.size()) frequency += weights_[FieldOf(position)];
  }
  return frequency;
}

Result<IndexEntries> TextIndex::EntriesOf(const StoredDocument& document) const {
  THEMIS_ASSIGN(const DocumentWords words, WordsOf(document));
  IndexEntries result;
  if (words.length == 0) return result;
  std::vector<IndexEntry>& entries = result.entries;
  entries.reserve(2 * words.stems.size() + words.spellings.size() + 2);
  const std::string place = DocumentPlace{words.length, document.id}.Encode();
  for (const auto& [stem, positions] : words.stems) {
    const double frequency = FrequencyOf(positions);
    entries.push_back({PostingPrefix(stem, TierOf(frequency)) + place, EntryRole::kPrimary,
                       EncodePositions(positions)});
    entries.push_back({FrequencyPrefix(stem), EntryRole::kTally});
    KeySchema::AppendValue(entries.back().key, Value::Double(frequency));
  }
  for (const auto& [spelling, positions] : words.spellings) {
    std::string key = WordKey(KeyKind::kText, spelling);
    KeySchema::AppendValue(key, ValueView::Null());
    entries.push_back({key + place, EntryRole::kSecondary, EncodePositions(positions)});
  }
  entries.push_back({DocumentsKey(), EntryRole::kTally});
  entries.push_back({.key = LengthsKey(), .role = EntryRole::kTally, .amount = words.length});
  std::ranges::sort(entries, {}, &IndexEntry::key);
  return result;
}

std::string TextIndex::PostingPrefix(std::string_view stem, int tier) const {
  std::string key = WordKey(KeyKind::kText, stem);
  KeySchema::AppendValue(key, Value::Int(tier));
  return key;
}

KeyRange TextIndex::PostingsStartingWith(std::string_view prefix) const {
  const KeySchema::Bounds words = KeySchema::StringPrefixBounds(prefix);
  return {KeyPrefix(KeyKind::kText) + words.begin, KeyPrefix(KeyKind::kText) + words.end};
}

Result<std::string_view> TextIndex::PlaceInKey(std::string_view key) {
  KeyReader reader(key.substr(1));
  if (reader.ReadOwner() && reader.SkipValue() && reader.SkipValue()) return reader.rest();
  return Error(Code::kCorruption, "the key of a text index is malformed; rebuild the index");
}

std::string TextIndex::FrequencyPrefix(std::string_view stem) const {
  return WordKey(KeyKind::kTextTally, stem);
}

std::string TextIndex::WordKey(KeyKind kind, std::string_view word) const {
  std::string key = KeyPrefix(kind);
  KeySchema::AppendValue(key, ValueView::String(word));
  return key;
}

std::string TextIndex::TotalKey(std::string_view total) const {
  std::string key = KeyPrefix(KeyKind::kTextTally);
  KeySchema::AppendValue(key, ValueView::Null());
  KeySchema::AppendValue(key, ValueView::String(total));
  return key;
}

}  // namespace themis
