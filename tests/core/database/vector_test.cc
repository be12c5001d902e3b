#include <algorithm>
#include <catch2/catch.hpp>
#include <cmath>
#include <map>
#include <random>

#include "core/database/vector/vector_keeper.h"
#include "core/entity/json.h"
#include "core/entity/value_builder.h"
#include "core/index/index_set.h"
#include "core/index/vector/saved_links.h"
#include "core/query/vector/vector_source.h"
#include "tests/core/database/test_database.h"
#include "tests/support/eventually.h"
#include "tests/support/results.h"

namespace themis {
namespace {

constexpr size_t kDimensions = 12;

// A collection of random vectors, with copies of its index that the test itself looks after.
class VectorFixture {
 public:
  VectorFixture() {
    db.AddIndex("v", R"({"type":"vector","fields":["v"],"dimensions":12,"metric":"l2",
                         "m":8,"ef_construction":50})");
    index = std::static_pointer_cast<const VectorIndex>(db.reader().indexes->slots()[0].index);
  }

  std::vector<float> RandomPoint() {
    std::vector<float> numbers(kDimensions);
    for (float& number : numbers) number = std::normal_distribution<float>()(random);
    return index->space().PointOf(numbers);
  }

  // Gives new vectors to the documents from `first` up to `end`.
  void Fill(int first, int end) {
    std::vector<Operation> operations;
    for (int n = first; n < end; ++n) {
      const std::vector<float>& point = points[std::to_string(n)] = RandomPoint();
      ValueBuilder document;
      document.BeginObject().Key("v").Vector({point.data(), kDimensions}).End();
      operations.push_back(TestDatabase::PutOf(std::to_string(n), ToJson(document.Finish())));
    }
    db.Write(std::move(operations));
  }

  void Empty(int first, int end) {
    std::vector<Operation> operations;
    for (int n = first; n < end; ++n) {
      points.erase(std::to_string(n));
      operations.push_back(TestDatabase::PutOf(std::to_string(n), "{}"));
    }
    db.Write(std::move(operations));
  }

  std::shared_ptr<VectorCopy> Load() {
    return Must(VectorCopy::Load(index, *db.store().Latest(), {}));
  }

  LinksHead Head() { return Must(LinksHead::Load(*db.store().Latest(), *index)); }

  void AwaitSave() {
    db->vectors().AwaitLinks({"c", db.reader().family, index->id()}, {});
    REQUIRE(Eventually([&] { return Head().version > saved_version; }));
    saved_version = Head().version;
  }

  // The share of the ten nearest to random points that a copy finds in a snapshot.
  double Recall(const std::shared_ptr<VectorCopy>& copy, const Snapshot& snapshot,
                const std::map<std::string, std::vector<float>>& expected,
                std::optional<size_t> ef) {
    VectorMemory memory;
    memory.Set(VectorMemory::KeyOf(*index), copy);
    const QueryBudget budget = db->NewBudget();
    const VectorSource source = Must(VectorSource::Open(snapshot, *index, memory, budget));
    double found = 0;
    for (int query = 0; query < 40; ++query) {
      const std::vector<float> point = RandomPoint();
      NearestNeighbors truth(10);
      for (const auto& [id, other] : expected) {
        truth.Add({index->space().Gap(point.data(), other.data()), id});
      }
      const std::vector<Neighbor> nearest = Must(source.Nearest({point, 10, ef}));
      for (const Neighbor& neighbor : truth.Take()) {
        if (std::binary_search(nearest.begin(), nearest.end(), neighbor)) ++found;
      }
    }
    return found / 400;
  }

  double Recall(const std::shared_ptr<VectorCopy>& copy, std::optional<size_t> ef = 48) {
    return Recall(copy, *db.store().Latest(), points, ef);
  }

  TestDatabase db;
  std::shared_ptr<const VectorIndex> index;
  std::mt19937 random{1};
  std::map<std::string, std::vector<float>> points;
  Version saved_version = 0;
};

void Settle(VectorCopy& copy) {
  copy.Sweep({});
  while (copy.LinkNext()) {
  }
}

TEST_CASE("Every instruction set gives the distances that plain arithmetic does") {
  const size_t dimensions = GENERATE(1, 3, 16, 17, 63, 64, 100, 784, 4096);
  std::mt19937 random(dimensions);
  std::vector<float> a(dimensions);
  std::vector<float> b(dimensions);
  double aa = 0;
  double ab = 0;
  double bb = 0;
  for (size_t i = 0; i < dimensions; ++i) {
    const double x = a[i] = std::normal_distribution<float>()(random);
    const double y = b[i] = std::normal_distribution<float>()(random);
    aa += x * x;
    ab += x * y;
    bb += y * y;
  }
  for (const InstructionSet instructions : SupportedInstructionSets()) {
    const auto distance = [&](VectorMetric metric) {
      const VectorSpace space(metric, dimensions, instructions);
      return space.DistanceOf(space.Gap(space.PointOf(a).data(), space.PointOf(b).data()));
    };
    CHECK(distance(VectorMetric::kL2) == Approx(std::sqrt(aa - 2 * ab + bb)).margin(1e-4));
    CHECK(distance(VectorMetric::kDot) == Approx(-ab).margin(1e-4));
    CHECK(distance(VectorMetric::kCosine) == Approx(1 - ab / std::sqrt(aa * bb)).margin(1e-6));

    for (const VectorMetric metric : {VectorMetric::kL2, VectorMetric::kDot}) {
      const VectorSpace space(metric, dimensions, instructions);
      const std::vector<float> x = space.PointOf(a);
      const std::vector<float> y = space.PointOf(b);
      const float gap = space.Gap(x.data(), y.data());
      CHECK(space.Gap(x.data(), y.data(), gap) == gap);
      const float lower = gap - std::abs(gap) / 2;
      CHECK(space.Gap(x.data(), y.data(), lower) > lower);
    }
  }
}

TEST_CASE_METHOD(VectorFixture, "Recall and memory stay level however often vectors are replaced") {
  db.gate.Close();  // two saves would trim the log that this copy follows
  Fill(0, 2000);
  const std::shared_ptr<VectorCopy> copy = Load();
  Settle(*copy);
  const size_t first_bytes = copy->figures().memory_bytes;
  CHECK(Recall(copy) > 0.97);
  for (int round = 0; round < 20; ++round) {
    Fill(round % 5 * 400, round % 5 * 400 + 400);
    REQUIRE(Must(copy->Follow(*db.store().Latest())));
    Settle(*copy);
  }
  CHECK(Recall(copy) > 0.97);
  CHECK(copy->figures().memory_bytes < first_bytes * 1.25);

  Fill(0, 1900);
  CHECK(Recall(copy) > 0.97);
  Settle(*copy);
  CHECK(Recall(copy) > 0.97);
  CHECK(Recall(copy, std::nullopt) == 1);
  db.gate.Open();
}

TEST_CASE_METHOD(VectorFixture, "Saved links are loaded, and only later vectors are linked anew") {
  Fill(0, 2000);
  REQUIRE(Eventually([&] { return Head().chunks > 0 && Load()->figures().unlinked < 100; }));
  const size_t unsaved = Load()->figures().unlinked;
  db.gate.Close();  // so that no more is saved
  Fill(0, 100);
  Empty(100, 300);

  const std::shared_ptr<VectorCopy> copy = Load();
  CHECK(copy->figures().points == 1800);
  CHECK(copy->figures().unlinked >= 100);
  CHECK(copy->figures().unlinked < unsaved + 120);
  CHECK(Recall(copy) > 0.97);
  db.gate.Open();
}

TEST_CASE_METHOD(VectorFixture, "Malformed links are made anew, and newer ones are refused") {
  Fill(0, 1000);
  AwaitSave();
  const auto overwrite = [&](const std::string& key, const std::string& value) {
    Must(db.store().Commit({}, [&](Transaction& transaction) -> Status {
      transaction.Put(index->family(), key, value);
      return {};
    }));
  };
  db.gate.Close();
  std::string to_nowhere;
  AppendSavedPoint(to_nowhere, {.number = 1, .links = {{2}}});
  std::string to_a_missing_level;
  AppendSavedPoint(to_a_missing_level, {.number = 1, .links = {{2}, {2}}});
  AppendSavedPoint(to_a_missing_level, {.number = 2, .links = {{1}}});
  for (const std::string& chunk : {to_nowhere, to_a_missing_level, to_nowhere.substr(0, 5)}) {
    overwrite(LinksChunkKey(*index, Head().version, 0), chunk);
    CHECK(Load()->figures().unlinked == 1000);
  }
  overwrite(index->LinksPrefix(), "\x02");
  CHECK(MustFail(VectorCopy::Load(index, *db.store().Latest(), {})).code() ==
        Code::kUnsupportedFormat);
  db.gate.Open();
}

TEST_CASE_METHOD(VectorFixture, "A copy that is too far ahead or behind gives way to the store") {
  db.gate.Close();  // so that the log stays whole at first
  Fill(0, 300);
  const SnapshotPtr early = db.store().Latest();
  const auto early_points = points;
  const std::shared_ptr<VectorCopy> behind = Load();
  Fill(100, 400);
  Empty(0, 50);
  const std::shared_ptr<VectorCopy> loaded_later = Load();
  CHECK(Recall(loaded_later, *early, early_points, 48) == 1);

  const std::shared_ptr<VectorCopy> followed = Must(VectorCopy::Load(index, *early, {}));
  REQUIRE(Must(followed->Follow(*db.store().Latest())));
  CHECK(Recall(followed, *early, early_points, 48) == 1);

  db.gate.Open();
  while (Head().log_floor <= early->version()) {
    Fill(100, 400);
    AwaitSave();
  }
  CHECK_FALSE(Must(behind->Follow(*db.store().Latest())));
  CHECK(Recall(behind) == 1);
  const auto log =
      db.store().Latest()->NewIterator(index->family(), index->LogBetween(0, early->version()));
  log->SeekToFirst();
  CHECK_FALSE(log->Valid());
}

}  // namespace
}  // namespace themis
