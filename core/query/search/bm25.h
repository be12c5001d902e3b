#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace themis {

// What BM25 needs to know of a collection, for one query.
struct TextStatistics {
  uint64_t documents = 0;
  uint64_t total_length = 0;
  std::vector<uint64_t> documents_with;  // each term
};

// BM25 with k1 = 1.2, b = 0.75 and an inverse document frequency that is never negative.
class Bm25 {
 public:
  explicit Bm25(const TextStatistics& statistics);

  // What a term adds to a score. It rises with the frequency and falls with the length. It is
  // rounded so that sums are exact in any order, and a bound on a score can be trusted at a tie.
  double Score(size_t term, double frequency, uint64_t length) const;
  double rarity(size_t term) const { return rarities_[term]; }

 private:
  double mean_length_;
  std::vector<double> rarities_;
};

}  // namespace themis
