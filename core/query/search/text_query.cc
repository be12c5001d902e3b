#include "core/query/search/text_query.h"

#include <algorithm>
#include <iterator>
#include <utility>

namespace themis {
namespace {

using Kind = QueryTerm::Kind;

constexpr size_t kMaxQueryBytes = 32 << 10;
constexpr size_t kMaxQueryWords = 1024;
constexpr std::string_view kSpaces = " \t\r\n";
constexpr std::string_view kSpacesAndQuote = " \t\r\n\"";

// Phones and word processors put these in for a quote or a space.
std::string WithPlainPunctuation(std::string_view text) {
  std::string plain;
  for (const char byte : text) {
    plain.push_back(byte);
    for (const std::string_view quote : {"“", "”", "„"}) {
      if (plain.ends_with(quote)) plain.replace(plain.size() - quote.size(), quote.size(), "\"");
    }
    for (const std::string_view space : {"\u00a0", "\u3000"}) {
      if (plain.ends_with(space)) plain.replace(plain.size() - space.size(), space.size(), " ");
    }
  }
  return plain;
}

// Takes the text up to one of `ends` off the front.
std::string_view TakeUntil(std::string_view& text, std::string_view ends) {
  const std::string_view taken = text.substr(0, text.find_first_of(ends));
  text.remove_prefix(taken.size());
  return taken;
}

bool TakeIf(std::string_view& text, char first) {
  if (!text.starts_with(first)) return false;
  text.remove_prefix(1);
  return true;
}

QueryTerm TermOf(const Word& word) {
  if (word.is_stop_word) return {Kind::kStopWord, {word.text}};
  if (word.accented_stem.empty()) return {Kind::kWord, {word.stem}};
  return {Kind::kWord, {word.stem, word.accented_stem}};
}

std::vector<QueryTerm> TermsIn(std::string_view text, const Analyzer& analyzer) {
  std::vector<QueryTerm> terms;
  while (!text.empty()) {
    const std::string_view piece = TakeUntil(text, "*");
    std::string last;
    analyzer.ForEachWord(piece, [&](const Word& word) {
      terms.push_back(TermOf(word));
      last = word.text;
    });
    if (TakeIf(text, '*') && !last.empty() && piece.find_last_of(kSpaces) != piece.size() - 1) {
      terms.back() = {Kind::kPrefix, {last}};
    }
  }
  return terms;
}

// Stop words alone make no clause.
void AddClause(TextQuery& query, std::span<const QueryTerm> terms, bool excludes) {
  const auto is_stop_word = [](const QueryTerm& term) { return term.kind == Kind::kStopWord; };
  if (std::ranges::all_of(terms, is_stop_word)) return;
  QueryClause clause = {{}, excludes, std::ranges::any_of(terms, is_stop_word)};
  for (const QueryTerm& term : terms) {
    clause.terms.push_back(std::ranges::find(query.terms, term) - query.terms.begin());
    if (clause.terms.back() == query.terms.size()) query.terms.push_back(term);
  }
  query.clauses.push_back(std::move(clause));
}

bool Occurs(const TextQuery& query, const QueryClause& clause, std::span<const Occurrences> found,
            StopWordsAre stop_words) {
  const std::vector<size_t>& terms = clause.terms;
  const auto is_known = [&](size_t i) {
    return stop_words == StopWordsAre::kKnown || query.terms[terms[i]].kind != Kind::kStopWord;
  };
  size_t anchor = 0;
  while (!is_known(anchor)) ++anchor;
  return std::ranges::any_of(found[terms[anchor]].positions, [&](WordPosition position) {
    for (size_t i = anchor + 1; i < terms.size(); ++i) {
      if (is_known(i) &&
          !std::ranges::binary_search(found[terms[i]].positions, position + (i - anchor))) {
        return false;
      }
    }
    return true;
  });
}

}  // namespace

void Occurrences::Merge(double other_frequency, const WordPositions& other_positions) {
  frequency = std::max(frequency, other_frequency);
  const auto added =
      positions.insert(positions.end(), other_positions.begin(), other_positions.end());
  if (added == positions.begin()) return;
  std::ranges::inplace_merge(positions, added);
  positions.erase(std::unique(positions.begin(), positions.end()), positions.end());
}

Result<TextQuery> TextQuery::Parse(std::string_view text, bool match_all,
                                   const Analyzer& analyzer) {
  const auto too_long = [] {
    return Error(Code::kInvalidRequest,
                 "the text 'query' is over the limit of {} words or {} bytes; shorten it",
                 kMaxQueryWords, kMaxQueryBytes);
  };
  if (text.size() > kMaxQueryBytes) return too_long();
  const std::string plain = WithPlainPunctuation(text);
  TextQuery query;
  size_t words = 0;
  for (std::string_view rest = plain; !rest.empty();) {
    rest.remove_prefix(std::min(rest.find_first_not_of(kSpaces), rest.size()));
    const bool excludes = TakeIf(rest, '-');
    const bool quoted = TakeIf(rest, '"');
    const std::vector<QueryTerm> found =
        TermsIn(TakeUntil(rest, quoted ? "\"" : kSpacesAndQuote), analyzer);
    if (quoted) TakeIf(rest, '"');
    if ((words += found.size()) > kMaxQueryWords) return too_long();
    if (quoted || excludes) {
      AddClause(query, found, excludes);
    } else {
      for (const QueryTerm& term : found) AddClause(query, {&term, 1}, false);
    }
  }
  query.needs_all =
      match_all || std::ranges::count(query.clauses, false, &QueryClause::excludes) == 1;
  return query;
}

bool TextQuery::Requires(size_t term) const { return needs_all && Scores(term); }

bool TextQuery::Scores(size_t term) const {
  return terms[term].kind != Kind::kStopWord &&
         std::ranges::any_of(clauses, [&](const QueryClause& clause) {
           return !clause.excludes && std::ranges::count(clause.terms, term) > 0;
         });
}

bool TextQuery::HasStopWords() const {
  return std::ranges::any_of(clauses, &QueryClause::has_stop_words);
}

std::vector<Occurrences> TextQuery::FindIn(const DocumentWords& words,
                                           const TextIndex& index) const {
  std::vector<Occurrences> found(terms.size());
  for (size_t i = 0; i < terms.size(); ++i) {
    const QueryTerm& term = terms[i];
    if (term.kind == Kind::kPrefix) {
      for (const DocumentWords::Map* map : {&words.stems, &words.spellings}) {
        const std::string& prefix = term.forms.front();
        for (auto word = map->lower_bound(prefix);
             word != map->end() && word->first.starts_with(prefix); ++word) {
          found[i].Merge(0, word->second);
        }
      }
      found[i].frequency = index.FrequencyOf(found[i].positions);
      continue;
    }
    const DocumentWords::Map& map = term.kind == Kind::kWord ? words.stems : words.stop_words;
    for (const std::string& form : term.forms) {
      const auto word = map.find(form);
      if (word != map.end()) found[i].Merge(index.FrequencyOf(word->second), word->second);
    }
  }
  return found;
}

bool TextQuery::Matches(std::span<const Occurrences> found, StopWordsAre stop_words,
                        std::vector<bool>& scoring) const {
  scoring.assign(terms.size(), false);
  bool any = false;
  for (const QueryClause& clause : clauses) {
    if (clause.excludes && clause.has_stop_words && stop_words == StopWordsAre::kUnknown) continue;
    const bool occurs = Occurs(*this, clause, found, stop_words);
    if (clause.excludes ? occurs : needs_all && !occurs) return false;
    if (!occurs) continue;
    any = true;
    for (const size_t term : clause.terms) scoring[term] = terms[term].kind != Kind::kStopWord;
  }
  return any;
}

}  // namespace themis
