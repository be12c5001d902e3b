// Reads a text index for one query. For one thread at a time.
#pragma once

#include <cstdint>
#include <memory>
#include <string_view>
#include <vector>

#include "core/base/result.h"
#include "core/index/text/text_index.h"
#include "core/query/search/bm25.h"
#include "core/query/search/ranker.h"
#include "core/query/search/text_query.h"

namespace themis {

// Some of the documents that have a term, in the order of their encoded DocumentPlace.
class PostingList {
 public:
  virtual ~PostingList() = default;

  // Moves to the first document at or after a place, unless it is there or further already.
  Status SkipTo(std::string_view target) {
    return ended_ || (!place_.empty() && place_ >= target) ? Status() : Advance(target);
  }
  // Whether it has moved beyond a place.
  bool HasPassed(std::string_view target) const { return ended_ || place_ > target; }

  bool ended() const { return ended_; }
  // Empty before the first move. It lasts until the next.
  std::string_view place() const { return place_; }
  // Replaces `positions` with those of the term in the document at place().
  virtual Status Read(WordPositions& positions) = 0;

  uint64_t size() const { return size_; }
  double highest_frequency() const { return highest_frequency_; }

 protected:
  virtual Status Advance(std::string_view target) = 0;

  std::string_view place_;
  bool ended_ = false;
  uint64_t size_ = 0;
  double highest_frequency_ = 0;
};

using PostingLists = std::vector<std::unique_ptr<PostingList>>;

struct QueryPostings {
  TextStatistics statistics;
  // For each term, with the highest frequencies first. A document is in one list for each of the
  // term's forms that it has. A stop word has none.
  std::vector<PostingLists> lists;
};

// Reads a word's tallies now and its postings on demand, but all postings of a prefix now. The
// request and the index outlive the result.
Result<QueryPostings> OpenPostings(const RankRequest& request, const TextIndex& index,
                                   const TextQuery& query);

}  // namespace themis
