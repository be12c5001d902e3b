#include "core/query/search/posting_walk.h"

#include <algorithm>
#include <numeric>
#include <string>
#include <utility>

namespace themis {
namespace {

constexpr size_t kDocumentsBetweenChecks = 256;

class PostingWalk {
 public:
  PostingWalk(const TextScorer& scorer, std::vector<PostingLists>& lists, BestDocuments& best)
      : scorer_(scorer),
        best_(best),
        offered_(scorer.query.HasStopWords() ? BestDocuments::Offered::kUnconfirmed
                                             : BestDocuments::Offered::kOnce),
        found_(lists.size()) {
    for (size_t i = 0; i < lists.size(); ++i) {
      if (scorer.query.terms[i].kind == QueryTerm::Kind::kStopWord) continue;
      Term& term = terms_.emplace_back(Term{i, scorer.query.Scores(i), scorer.query.Requires(i)});
      for (const auto& list : lists[i]) term.sources.push_back({list.get()});
    }
    // A rare term is the likeliest to be absent, and to sink a document's bound.
    std::ranges::sort(terms_, std::greater(), [&](const Term& term) {
      return std::pair(term.scores, scorer.bm25.rarity(term.number));
    });
    for (Term& term : terms_) {
      if (!term.scores) continue;
      for (const Source& source : term.sources) longest_first_.emplace_back(&term, &source);
    }
    std::ranges::sort(longest_first_, std::greater(),
                      [](const auto& entry) { return entry.second->list->size(); });
  }

  Status Run(const QueryBudget& budget) {
    SetLength(0);
    ChooseProposers();
    std::string place;
    for (size_t count = 0; !best_.settled(); ++count) {
      if (count % kDocumentsBetweenChecks == 0) THEMIS_TRY(budget.Check());
      THEMIS_ASSIGN(const bool found, Propose(place));
      if (!found) break;
      THEMIS_ASSIGN(const DocumentPlace document, DocumentPlace::Decode(place));
      const bool is_longer = document.length != length_;
      if (is_longer) SetLength(document.length);
      const double bar = bar_;
      THEMIS_TRY(Consider(place, document.id));
      bar_ = best_.bar().value_or(0);
      if (is_longer || bar != bar_) ChooseProposers();
      place.push_back('\0');
    }
    return {};
  }

 private:
  struct Source {
    PostingList* list;
    double bound = 0;  // the most that it adds to a document of the present length, or a longer one
  };

  struct Term {
    size_t number;
    bool scores;
    bool required;
    std::vector<Source> sources;  // by falling bound
    double bound = 0;             // scratch, for the document or the choice at hand
  };

  void SetLength(uint64_t length) {
    length_ = length;
    for (Term& term : terms_) {
      if (!term.scores) continue;
      for (Source& source : term.sources) {
        source.bound = scorer_.bm25.Score(term.number, source.list->highest_frequency(), length);
      }
    }
  }

  // Every document that could pass the bar is in one of them. A later document loses a tie.
  void ChooseProposers() {
    proposers_.clear();
    for (Term& term : terms_) term.bound = 0;
    double quiet = 0;
    for (const auto& [term, source] : longest_first_) {
      if (source->list->ended()) continue;
      const double rise = std::max(source->bound - term->bound, 0.0);
      if (quiet + rise > bar_) {
        proposers_.push_back(source->list);
      } else {
        quiet += rise;
        term->bound += rise;
      }
    }
    PreferRequiredTerm();
  }

  // The lists of any one required term would do as well, and may be shorter.
  void PreferRequiredTerm() {
    const auto size_of = [](const std::vector<PostingList*>& lists) {
      return std::accumulate(
          lists.begin(), lists.end(), uint64_t{0},
          [](uint64_t sum, const PostingList* list) { return sum + list->size(); });
    };
    double total = 0;
    for (Term& term : terms_) {
      term.bound = 0;
      for (const Source& source : term.sources) {
        if (!source.list->ended()) term.bound = std::max(term.bound, source.bound);
      }
      total += term.bound;
    }
    std::vector<PostingList*> lists;
    for (const Term& term : terms_) {
      if (!term.required) continue;
      lists.clear();
      for (const Source& source : term.sources) {
        if (!source.list->ended() && total - term.bound + source.bound > bar_) {
          lists.push_back(source.list);
        }
      }
      if (size_of(lists) < size_of(proposers_)) proposers_ = lists;
    }
  }

  // Moves `place` to the first at or after it that a proposer has. False if there is none.
  Result<bool> Propose(std::string& place) {
    const PostingList* first = nullptr;
    for (PostingList* list : proposers_) {
      THEMIS_TRY(list->SkipTo(place));
      if (!list->ended() && (first == nullptr || list->place() < first->place())) first = list;
    }
    if (first != nullptr) place = first->place();
    return first != nullptr;
  }

  // Null if all of the term's lists are beyond the place.
  static const Source* BestSourceAt(const Term& term, std::string_view place) {
    const auto source = std::ranges::find_if(
        term.sources, [&](const Source& each) { return !each.list->HasPassed(place); });
    return source == term.sources.end() ? nullptr : &*source;
  }

  // Asks one list after another about a document, for as long as it could still pass the bar.
  Status Consider(std::string_view place, std::string_view id) {
    double bound = 0;
    for (Term& term : terms_) {
      const Source* source = BestSourceAt(term, place);
      if (source == nullptr && term.required) return {};
      term.bound = source == nullptr ? 0 : source->bound;
      bound += term.bound;
    }
    for (const Term& term : terms_) {
      const double others = bound - term.bound;
      Occurrences& found = found_[term.number];
      found.Clear();
      for (const Source& source : term.sources) {
        if (source.list->HasPassed(place)) continue;
        if (found.positions.empty() && others + source.bound <= bar_) return {};
        THEMIS_TRY(source.list->SkipTo(place));
        if (source.list->HasPassed(place)) continue;
        THEMIS_TRY(source.list->Read(positions_));
        found.Merge(scorer_.index.FrequencyOf(positions_), positions_);
        if (scorer_.query.terms[term.number].forms.size() == 1) break;
      }
      if (term.scores) bound = others + scorer_.bm25.Score(term.number, found.frequency, length_);
      if (bound <= bar_ || (term.required && found.positions.empty())) return {};
    }
    const std::optional<Standing> standing = scorer_.Score(length_, found_, StopWordsAre::kUnknown);
    return standing ? best_.Offer(id, *standing, offered_) : Status();
  }

  const TextScorer& scorer_;
  BestDocuments& best_;
  const BestDocuments::Offered offered_;
  std::vector<Term> terms_;  // in the order of asking
  std::vector<std::pair<Term*, const Source*>> longest_first_;
  std::vector<PostingList*> proposers_;
  uint64_t length_ = 0;
  double bar_ = 0;
  std::vector<Occurrences> found_;  // by the term's number
  WordPositions positions_;
};

}  // namespace

Status WalkPostings(const TextScorer& scorer, std::vector<PostingLists>& lists, BestDocuments& best,
                    const QueryBudget& budget) {
  return PostingWalk(scorer, lists, best).Run(budget);
}

}  // namespace themis
