#include "core/blob/policy/policy.h"

#include <set>

#include "core/blob/policy/placement.h"
#include "tests/support/results.h"

namespace themis {
namespace {

PolicyBook BookFor(int directories, Policies policies = {}, const RulesByCollection& stored = {}) {
  return {std::move(policies), stored, {.directories = directories}};
}

std::string Describe(const Policy& policy) {
  return policy.layout.ToString() + " by " + policy.source;
}

TEST_CASE("Tolerating N losses raises every built-in layout that far") {
  for (int directories = 1; directories <= 12; ++directories) {
    for (int tolerate = 0; tolerate < directories; ++tolerate) {
      const PolicyBook book = BookFor(directories, {.tolerate = tolerate});
      const int shared = book.Resolve({BlobType::kWal}).layout.tolerance();
      for (size_t type = 0; type < kBlobTypeNames.size(); ++type) {
        const Policy policy = book.Resolve({static_cast<BlobType>(type)});
        CAPTURE(directories, tolerate, type);
        REQUIRE(book.CanMeet(policy));
        REQUIRE(policy.layout.tolerance() >= std::max(tolerate, std::min(directories - 1, 1)));
        REQUIRE(policy.layout.tolerance() <= shared);
      }
    }
  }
  const PolicyBook too_few = BookFor(2, {.tolerate = 2});
  CHECK(!too_few.CanMeet(too_few.Resolve({BlobType::kSstL0})));
}

TEST_CASE("Each stronger rule overrides the weaker ones, key by key") {
  Policies policies;
  const BlobClass kind{BlobType::kSstL2Plus, "users", "field"};
  PolicyRule patch;
  const auto resolved = [&] { return Describe(BookFor(9, policies).Resolve(kind, patch)); };
  CHECK(resolved() == "PARITY(4+2) by built-in");
  policies.global.copies = 2;
  CHECK(resolved() == "MIRROR(2) by global");
  policies.tiers[Tier::kWarm].rule = {.data_shards = 5, .parity_shards = 1};
  CHECK(resolved() == "PARITY(5+1) by storage_tiers.warm");
  policies.blob_types[kind.type].parity_shards = 3;
  CHECK(resolved() == "PARITY(5+3) by blob_types.SST_L2_PLUS");
  policies.collections["users"].redundancy.mode = RedundancyMode::kMirror;
  CHECK(resolved() == "MIRROR(2) by collections.users.redundancy");
  policies.collections["users"].blob_overrides[kind.type].copies = 4;
  CHECK(resolved() == "MIRROR(4) by collections.users.blob_overrides.SST_L2_PLUS");
  policies.collections["users"].custom["field"].mode = RedundancyMode::kNone;
  CHECK(resolved() == "MIRROR(1) by collections.users.field");
  patch.copies = 6;
  CHECK(resolved() == "MIRROR(6) by patch");
}

TEST_CASE("A moved blob takes its new tier's layout unless its collection names one") {
  Policies policies;
  policies.tiers[Tier::kCold].rule = {.data_shards = 6, .parity_shards = 3};
  policies.blob_types[BlobType::kSstL0].copies = 3;
  policies.collections["fixed"].redundancy.copies = 4;
  const PolicyBook book = BookFor(9, policies);
  CHECK(book.Resolve({BlobType::kSstL0, "free"}, {}, Tier::kCold).layout == Layout::Parity(6, 3));
  CHECK(book.Resolve({BlobType::kSstL0, "fixed"}, {}, Tier::kCold).layout == Layout::Mirror(4));
}

TEST_CASE("No setting makes the log weaker than the strongest policy") {
  Policies policies;
  policies.global.copies = 1;
  CHECK(BookFor(6, policies).Resolve({BlobType::kWal}).layout == Layout::Mirror(3));
  policies.blob_types[BlobType::kWal].copies = 1;
  CHECK(BookFor(6, policies).Resolve({BlobType::kWal}).layout == Layout::Mirror(1));
  RulesByCollection stored;
  stored["c"].custom["document"] = {.data_shards = 2, .parity_shards = 4};
  for (const BlobType type : {BlobType::kWal, BlobType::kManifest, BlobType::kMetadata}) {
    CHECK(BookFor(6, policies, stored).Resolve({type}, {.copies = 2}).layout == Layout::Mirror(5));
    CHECK(BookFor(4, policies, stored).Resolve({type}).layout == Layout::Mirror(4));
  }
}

TEST_CASE("A write waits for what its own collection's policy names") {
  Policies policies;
  policies.blob_types[BlobType::kWal].sync_write = false;
  policies.collections["bank"].redundancy = {.copies = 5, .write_concern = WriteConcern::kAll};
  const PolicyBook book = BookFor(4, policies);
  CHECK(book.DemandOf("other").concern == WriteConcern::kNone);
  CHECK(book.DemandOf("bank").concern == WriteConcern::kAll);
  CHECK(book.DemandOf("bank").copies == 4);
}

TEST_CASE("Placement keeps to its tier, borrows when it must, and spreads over zones when asked") {
  const std::vector<TargetOffer> offers = {{1, Tier::kHot, "east"},
                                           {2, Tier::kHot, "east"},
                                           {3, Tier::kWarm, "west"},
                                           {4, Tier::kCold, "east"},
                                           {5, Tier::kArchive, "far", /*bucket=*/true}};
  const auto placed = [&](const Policy& policy) {
    const std::vector<uint64_t> targets = Place(policy, offers, 7).targets;
    return std::multiset(targets.begin(), targets.end());
  };
  using Ids = std::multiset<uint64_t>;
  CHECK(placed({.layout = Layout::Mirror(2)}) == Ids{1, 2});
  CHECK(placed({.layout = Layout::Mirror(3)}) == Ids{1, 2, 3});
  CHECK(placed({.layout = Layout::Mirror(2), .spread_zones = true}).contains(3));
  CHECK(placed({.layout = Layout::Parity(2, 1), .tier = Tier::kArchive}) == Ids{5, 5, 5});
  CHECK(Place({.layout = Layout::Parity(4, 2)}, offers, 7).layout == Layout::Parity(2, 2));
}

}  // namespace
}  // namespace themis
