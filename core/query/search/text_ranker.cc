#include "core/query/search/text_ranker.h"

#include <algorithm>
#include <array>
#include <utility>

#include "core/base/enum_names.h"
#include "core/entity/json.h"
#include "core/entity/members.h"
#include "core/query/document_scan.h"
#include "core/query/search/posting_walk.h"

namespace themis {
namespace {

// What the tallies would say of the documents that the reader sees.
Result<TextStatistics> CountByScan(const RankRequest& request, const TextIndex& index,
                                   const TextQuery& query) {
  TextStatistics statistics;
  std::vector<std::array<uint64_t, 2>> with_form(query.terms.size());
  DocumentScan scan(request.reader);
  scan.WantOnly([&](std::string_view field) { return index.Reads(field); });
  while (true) {
    THEMIS_TRY(request.budget.Check());
    THEMIS_ASSIGN(const StoredDocument* document, scan.Next());
    if (document == nullptr) break;
    THEMIS_ASSIGN(const DocumentWords words, index.WordsOf(*document));
    if (words.length == 0) continue;
    ++statistics.documents;
    statistics.total_length += words.length;
    const std::vector<Occurrences> found = query.FindIn(words, index);
    for (size_t i = 0; i < found.size(); ++i) {
      if (found[i].positions.empty()) continue;
      const std::vector<std::string>& forms = query.terms[i].forms;
      for (size_t form = 0; form < forms.size(); ++form) {
        if (forms.size() == 1 || words.stems.contains(forms[form])) ++with_form[i][form];
      }
    }
  }
  for (const auto& counts : with_form)
    statistics.documents_with.push_back(std::ranges::max(counts));
  return statistics;
}

Result<bool> MatchesAllMember(ValueView clause) {
  THEMIS_ASSIGN(const std::optional<std::string_view> match, StringMember(clause, "match"));
  if (!match || EqualsIgnoringCase(*match, "any")) return false;
  if (EqualsIgnoringCase(*match, "all")) return true;
  return Error(Code::kInvalidRequest, R"('match' must be "any" or "all", not {})", Excerpt(*match));
}

}  // namespace

Result<Ranking> RankByText(const RankRequest& request, ValueView clause) {
  THEMIS_TRY(CheckMembers(clause, "'text'", {"query", "match", "index"}));
  THEMIS_ASSIGN(const std::optional<std::string_view> text, StringMember(clause, "query"));
  if (!text) return Error(Code::kInvalidRequest, "'text' needs a 'query': the words to look for");
  THEMIS_ASSIGN(const bool match_all, MatchesAllMember(clause));
  THEMIS_ASSIGN(const IndexPtr chosen, ChooseIndex(request.reader, "text", clause));
  const auto& index = dynamic_cast<const TextIndex&>(*chosen);
  THEMIS_ASSIGN(const TextQuery query, TextQuery::Parse(*text, match_all, index.analyzer()));

  const bool scans = request.reader.NeedsScan();
  QueryPostings postings;
  if (scans) {
    THEMIS_ASSIGN(postings.statistics, CountByScan(request, index, query));
  } else {
    THEMIS_ASSIGN(postings, OpenPostings(request, index, query));
  }
  const TextScorer scorer = {index, query, Bm25(postings.statistics)};
  BestDocuments best(request, index, std::bind_front(&TextScorer::Judge, &scorer));
  THEMIS_TRY(scans ? best.JudgeAll() : WalkPostings(scorer, postings.lists, best, request.budget));
  return best.Take();
}

}  // namespace themis
