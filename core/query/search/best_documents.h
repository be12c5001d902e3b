#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <unordered_map>

#include "core/base/result.h"
#include "core/query/search/ranker.h"

namespace themis {

// How well a document ranks: by higher merit, then by lower `tie`, then by lower id.
struct Standing {
  double merit = 0;
  uint64_t tie = 0;
};

// The best few of the ids that it is given.
class Shortlist {
 public:
  explicit Shortlist(size_t limit) : limit_(limit) {}

  // The merit of the last, once it is full.
  std::optional<double> bar() const;
  bool WouldKeep(std::string_view id, Standing standing) const;
  // An id that may come again must say so each time. Its best standing counts.
  void Add(std::string_view id, Standing standing, bool may_repeat = false);
  // Each score is the merit.
  Ranking Take();

 private:
  struct Contender {
    bool operator<(const Contender& other) const;

    Standing standing;
    std::string id;
  };

  size_t limit_;
  std::set<Contender> kept_;
  std::unordered_map<std::string, Standing> repeating_;  // of those kept
};

// Collects the best of the documents that an index offers, and reads one only to see whether it
// matches the filter or has expired. If the filter turns many away, the filter's own plan runs by
// turns with the index, and gives the answer if it finishes first.
class BestDocuments {
 public:
  // Ranks a document as the index would. Nothing if it is not to be ranked.
  using Judge = std::function<Result<std::optional<Standing>>(const StoredDocument&)>;

  enum class Offered : uint8_t {
    kOnce,
    kPerhapsAgain,  // with another standing
    kUnconfirmed,   // once, with a standing that the judge may lower
  };

  // The request and the index outlive it.
  BestDocuments(const RankRequest& request, const Index& index, Judge judge);
  ~BestDocuments();

  Status Offer(std::string_view id, Standing standing, Offered offered = Offered::kOnce);
  // Instead of any offer: judges every document that matches the filter.
  Status JudgeAll();

  // A document with less merit cannot be among the best.
  std::optional<double> bar() const { return shortlist_.bar(); }
  // True once no more need be offered.
  bool settled() const { return settled_; }
  Ranking Take() { return shortlist_.Take(); }

 private:
  class FilterRun;

  Status RunFilterUpTo(uint64_t work);

  const RankRequest& request_;
  const Index& index_;
  const Judge judge_;
  const bool admits_all_;
  Shortlist shortlist_;
  uint64_t turned_away_ = 0;
  std::unique_ptr<FilterRun> rival_;
  bool settled_ = false;
  std::string record_;
  BaseEntity scratch_;
};

}  // namespace themis
