// What vectors.py compares the server with. It compiles this for the processor at hand.
//
// `hnswlib_baseline truth BASE QUERIES` prints the ten nearest rows of each query, a line each.
//
// `hnswlib_baseline search BASE QUERIES` builds the index and prints a line. For each line
// "EF SECONDS SHARDS" that it then reads, it searches the first SHARDS of every 100 rows, and
// prints queries a second by clock and by processor time, and the ten nearest of each query.
//
// Both files are rows of 784 bytes.
#include <hnswlib/hnswlib.h>

#include <chrono>
#include <ctime>
#include <fstream>
#include <iostream>
#include <iterator>
#include <string>
#include <vector>

namespace {

constexpr size_t kDimensions = 784;
constexpr size_t kNearest = 10;

using Nearest = std::priority_queue<std::pair<float, hnswlib::labeltype>>;

struct Rows {
  explicit Rows(const char* path) {
    std::ifstream file(path, std::ios::binary);
    for (std::istreambuf_iterator<char> byte(file), end; byte != end; ++byte) {
      numbers.push_back(static_cast<unsigned char>(*byte));
    }
  }

  size_t size() const { return numbers.size() / kDimensions; }
  const float* operator[](size_t row) const { return &numbers[row * kDimensions]; }

  std::vector<float> numbers;
};

void Print(Nearest nearest) {
  for (; !nearest.empty(); nearest.pop()) std::cout << nearest.top().second << ' ';
  std::cout << '\n';
}

void PrintTruth(hnswlib::L2Space& space, const Rows& base, const Rows& queries) {
  constexpr size_t kQueriesInCache = 100;
  const hnswlib::DISTFUNC<float> distance = space.get_dist_func();
  for (size_t first = 0; first < queries.size(); first += kQueriesInCache) {
    std::vector<Nearest> nearest(std::min(kQueriesInCache, queries.size() - first));
    for (size_t row = 0; row < base.size(); ++row) {
      for (size_t i = 0; i < nearest.size(); ++i) {
        const float gap = distance(queries[first + i], base[row], space.get_dist_func_param());
        if (nearest[i].size() < kNearest || gap < nearest[i].top().first) {
          nearest[i].emplace(gap, row);
        }
        if (nearest[i].size() > kNearest) nearest[i].pop();
      }
    }
    for (const Nearest& one : nearest) Print(one);
  }
}

void ServeSearches(hnswlib::L2Space& space, const Rows& base, const Rows& queries) {
  using Clock = std::chrono::steady_clock;
  hnswlib::HierarchicalNSW<float> index(&space, base.size(), /*M=*/16, /*ef_construction=*/200);
  for (size_t row = 0; row < base.size(); ++row) index.addPoint(base[row], row);
  std::cout << "built\n" << std::flush;

  std::vector<Nearest> nearest(queries.size());
  size_t ef = 0;
  size_t shards = 0;
  for (double seconds = 0; std::cin >> ef >> seconds >> shards;) {
    index.setEf(ef);
    for (size_t row = 0; row < base.size(); ++row) {
      const bool left_out = row % 100 >= shards;
      if (left_out && !index.isMarkedDeleted(row)) index.markDelete(row);
      if (!left_out && index.isMarkedDeleted(row)) index.unmarkDelete(row);
    }
    const Clock::time_point start = Clock::now();
    const std::clock_t processor_start = std::clock();
    size_t done = 0;
    std::chrono::duration<double> elapsed{};
    for (; seconds > 0 ? elapsed.count() < seconds : done < queries.size(); ++done) {
      nearest[done % queries.size()] = index.searchKnn(queries[done % queries.size()], kNearest);
      elapsed = Clock::now() - start;
    }
    const auto answers = static_cast<double>(done);
    std::cout << answers / elapsed.count() << ' '
              << answers * CLOCKS_PER_SEC / static_cast<double>(std::clock() - processor_start)
              << '\n';
    for (const Nearest& one : nearest) Print(one);
    std::cout << std::flush;
  }
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 4) return 2;
  hnswlib::L2Space space(kDimensions);
  (std::string(argv[1]) == "truth" ? PrintTruth : ServeSearches)(space, Rows(argv[2]),
                                                                 Rows(argv[3]));
  return 0;
}
