#include "core/index/ngram/ngram_index.h"

#include <algorithm>
#include <map>
#include <utility>

#include "core/entity/json.h"
#include "core/entity/members.h"
#include "core/filter/path_values.h"
#include "core/index/definition.h"
#include "core/record/record_format.h"

namespace themis {
namespace {

// Text may hold these too. That only makes for more documents to check.
constexpr std::string_view kStartMark = "\x02";
constexpr std::string_view kEndMarks = "\x03\x03";

constexpr size_t kGramCharacters = 3;
// A context is this many bytes from each side of a trigram, with zeros beyond the marks.
constexpr size_t kSideBytes = 3;
constexpr size_t kContextBytes = 2 * kSideBytes;
// An entry whose trigram has more keeps none, and may match anything.
constexpr size_t kMaxContexts = 16;
// Bounds what one document adds to a commit.
constexpr size_t kMaxDistinctGrams = 500'000;
// Of a long operand, only so many trigrams are considered.
constexpr size_t kMaxProbes = 32;

// The size of the first trigram of UTF-8 text, or zero if it is too short for one.
size_t GramSize(std::string_view text) {
  size_t size = 0;
  for (size_t i = 0; i < kGramCharacters; ++i) {
    if (size == text.size()) return 0;
    ++size;
    while (size < text.size() && (text[size] & 0xc0) == 0x80) ++size;
  }
  return size;
}

// Calls `visit` with each trigram and the bytes on its sides, until it returns false.
template <typename Visit>
void ForEachGram(std::string_view text, const Visit& visit) {
  for (size_t at = 0; at < text.size(); ++at) {
    if ((text[at] & 0xc0) == 0x80) continue;
    const size_t size = GramSize(text.substr(at));
    const size_t before = std::min(at, kSideBytes);
    if (size == 0 || !visit(text.substr(at - before, before), text.substr(at, size),
                            text.substr(at + size, kSideBytes))) {
      return;
    }
  }
}

void AddContext(std::string& contexts, std::string_view before, std::string_view after) {
  if (contexts.size() > kMaxContexts * kContextBytes) return;
  std::string context(kContextBytes, '\0');
  context.replace(kSideBytes - before.size(), before.size(), before);
  context.replace(kSideBytes, after.size(), after);
  for (size_t at = 0; at < contexts.size(); at += kContextBytes) {
    if (contexts.compare(at, kContextBytes, context) == 0) return;
  }
  contexts += context;
}

}  // namespace

Result<bool> GramProbe::MayMatch(std::string_view value) const {
  THEMIS_ASSIGN(std::string_view contexts, RecordBody(value, "an entry of an ngram index"));
  if (contexts.empty()) return true;
  for (; contexts.size() >= kContextBytes; contexts.remove_prefix(kContextBytes)) {
    if (contexts.substr(0, kSideBytes).ends_with(before) &&
        contexts.substr(kSideBytes).starts_with(after)) {
      return true;
    }
  }
  return false;
}

Result<IndexPtr> NgramIndex::Make(IndexIdentity identity, ValueView definition) {
  THEMIS_TRY(CheckMembers(definition, "an ngram index", {"type", "fields"}));
  THEMIS_ASSIGN(const std::vector<FieldPath> fields, PathsMember(definition, "fields"));
  if (fields.size() != 1) {
    return Error(Code::kInvalidRequest, "the 'fields' of an ngram index must name one field");
  }
  ValueBuilder canonical;
  canonical.BeginObject().Key("type").String("ngram");
  AddFields(canonical, fields);
  return std::make_shared<NgramIndex>(std::move(identity), canonical.End().Finish(),
                                      fields.front());
}

NgramIndex::NgramIndex(IndexIdentity identity, Value definition, FieldPath field)
    : Index(std::move(identity), std::move(definition), {KeyKind::kNgram}),
      field_(std::move(field)) {}

Result<IndexEntries> NgramIndex::EntriesOf(const StoredDocument& document) const {
  std::vector<ValueView> values;
  ExpandPath(document, field_, values);
  std::map<std::string, std::string> contexts_of;
  for (const ValueView value : values) {
    if (!value.is_string() || value.AsString().empty()) continue;
    ForEachGram(std::string(kStartMark).append(value.AsString()).append(kEndMarks),
                [&](std::string_view before, std::string_view gram, std::string_view after) {
                  AddContext(contexts_of[std::string(gram)], before, after);
                  return contexts_of.size() <= kMaxDistinctGrams;
                });
    if (contexts_of.size() > kMaxDistinctGrams) {
      return Error(Code::kInvalidValue,
                   "the document {} has too much text for the index '{}', which takes {} different "
                   "trigrams; split the document",
                   Excerpt(document.id), name(), kMaxDistinctGrams);
    }
  }

  IndexEntries result;
  result.entries.reserve(contexts_of.size());
  for (const auto& [gram, contexts] : contexts_of) {
    IndexEntry& entry = result.entries.emplace_back(IndexEntry{GramPrefix(gram)});
    KeySchema::AppendId(entry.key, document.id);
    entry.value = kRecordFormat;
    if (contexts.size() <= kMaxContexts * kContextBytes) entry.value += contexts;
  }
  return result;
}

std::vector<GramProbe> NgramIndex::ProbesFor(Op op, std::string_view operand) const {
  if (operand.empty() || (op != Op::kContains && op != Op::kStartsWith && op != Op::kEndsWith)) {
    return {};
  }
  std::string marked(op == Op::kStartsWith ? kStartMark : "");
  marked += operand;
  if (op == Op::kEndsWith) marked += kEndMarks;

  std::vector<GramProbe> probes;
  ForEachGram(marked, [&](std::string_view before, std::string_view gram, std::string_view after) {
    const std::string prefix = GramPrefix(gram);
    probes.push_back(
        {true, prefix, KeyRange::WithPrefix(prefix), std::string(before), std::string(after)});
    return probes.size() < kMaxProbes;
  });
  if (probes.empty()) {
    const std::string prefix = KeyPrefix(KeyKind::kNgram);
    const KeySchema::Bounds grams = KeySchema::StringPrefixBounds(marked);
    probes.push_back({false, prefix, {prefix + grams.begin, prefix + grams.end}});
  }
  return probes;
}

std::string NgramIndex::GramPrefix(std::string_view gram) const {
  std::string key = KeyPrefix(KeyKind::kNgram);
  KeySchema::AppendValue(key, ValueView::String(gram));
  return key;
}

}  // namespace themis
