#include "core/store/pending_writes.h"

#include <map>
#include <random>

#include "tests/support/results.h"

namespace themis {
namespace {

// Many share a long beginning, or differ only in how many zeros end them.
std::string AwkwardKey(std::mt19937& random) {
  std::string key(random() % 3 * 35, 'k');
  for (size_t size = random() % 12; size > 0; --size)
    key += std::string_view("\0\0a\xff", 4)[random() % 4];
  return key;
}

TEST_CASE("Pending writes agree with a sorted map, whatever the keys") {
  std::mt19937 random(GENERATE(1, 2, 3, 4));
  const bool clears = GENERATE(false, true);
  PendingWrites writes;
  std::map<std::string, PendingWrites::Value> model;
  using Pairs = std::vector<std::pair<std::string, PendingWrites::Value>>;
  for (int step = 0; step < 3000; ++step) {
    const std::string key = AwkwardKey(random);
    if (clears && step % 500 == 499) {
      const KeyRange range = {key, key + "a"};
      const auto first = model.lower_bound(range.begin);
      const auto end = model.lower_bound(range.end);
      REQUIRE((writes.CopyInOrder(range) == Pairs(first, end)));
      writes.Clear(range);
      model.erase(first, end);
      REQUIRE(writes.Find(key) != nullptr);
      REQUIRE_FALSE(writes.Find(key)->has_value());
    } else {
      model[key] = step % 5 == 0 ? std::nullopt : std::optional(std::to_string(step));
      writes.Set(key, model[key]);
      REQUIRE((*writes.Find(key) == model[key]));
    }
  }
  Pairs sorted;
  for (const PendingWrites::Write& write : writes.InOrder())
    sorted.emplace_back(write.key, *write.value);
  CHECK((sorted == Pairs(model.begin(), model.end())));
  CHECK((writes.CopyInOrder({}) == sorted));
  CHECK(writes.Find("absent key") == nullptr);
  CHECK(writes.HasKeyWithPrefix("kkk"));
  CHECK_FALSE(writes.HasKeyWithPrefix("b"));
}

}  // namespace
}  // namespace themis
