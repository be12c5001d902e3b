// An index never changes an answer: random queries give what a std::map of the documents gives,
// whichever index serves them. Set THEMISDB_TEST_SEEDS to run more seeds.

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <map>
#include <set>

#include "core/database/ttl_sweeper.h"
#include "core/entity/compare.h"
#include "core/entity/json.h"
#include "core/filter/path_values.h"
#include "core/query/aggregate.h"
#include "core/query/count.h"
#include "core/query/view_reader.h"
#include "core/record/brief_snapshot.h"
#include "tests/core/database/random_data.h"
#include "tests/core/database/test_database.h"
#include "tests/support/results.h"

namespace themis {
namespace {

constexpr std::array kShapes = {
    R"({"fields":["a"]})",
    R"({"fields":["n"]})",
    R"({"fields":["m"]})",
    R"({"fields":["m.0"]})",
    R"({"fields":["o.x"]})",
    R"({"fields":["a","b"]})",
    R"({"fields":["b","n"]})",
    R"({"fields":["a","b","n"]})",
    R"({"fields":["m","a"]})",
    R"({"fields":["b","m"]})",
    R"({"fields":["o.y","o.x"]})",
    R"({"fields":["b"],"sparse":true})",
    R"({"fields":["m.x"],"sparse":true})",
    R"({"fields":["a","m"],"sparse":true})",
    R"({"fields":["n"],"filter":{"a":1}})",
    R"({"fields":["a"],"filter":{"n":{"$gte":100}}})",
    R"({"fields":["b"],"filter":{"m":{"$exists":true}}})",
    R"({"fields":["a"],"filter":{"$or":[{"m":{"$in":[1,"a"]}},{"b":{"$lt":2}}]}})",
    R"({"fields":["a","_id"],"unique":true})",
};
constexpr std::string_view kView = R"({"filter":{"a":{"$ne":1}},"group_by":"m"})";

int SeedCount() {
  const char* count = std::getenv("THEMISDB_TEST_SEEDS");  // NOLINT(concurrency-mt-unsafe)
  return count == nullptr ? 2 : std::stoi(count);
}

std::string Text(const GroupPage& page) {
  std::string text = page.next_cursor.value_or("");
  for (const Value& group : page.groups) AppendJson(text, group);
  return text;
}

class Workload {
 public:
  // Odd seeds have so little memory that ids are sorted in several passes and pages end early. They
  // also spread documents and fields over the families of several policies.
  explicit Workload(int seed)
      : database(DatabaseOptions{.query_memory_bytes = seed % 2 == 0 ? 1U << 20 : 8U << 10}),
        random_(seed),
        has_policies_(seed % 2 != 0) {
    if (!has_policies_) return;
    database.Configure(R"({"field_overrides":{"m":{"priority":"LOW"},"e":{"priority":"HIGH"}}})");
  }

  void Change(int count) {
    std::vector<Operation> operations;
    for (int i = 0; i < count; ++i) {
      const std::string id = random_.Id();
      if (random_.Below(4) == 0 && model_.erase(id) != 0) {
        operations.push_back({Action::kDelete, "c", id});
        continue;
      }
      const int64_t soon = database.clock.UnixMs() / 1000 + 1;
      model_[id] = operations.emplace_back(TestDatabase::PutOf(id, random_.Document(soon))).fields;
      if (has_policies_ && random_.Below(2) == 0) {
        operations.back().redundancy =
            JsonValue(random_.OneOf({"null", R"({"priority":"LOW"})", R"({"priority":"HIGH"})"}));
      }
    }
    database.Write(std::move(operations));
  }

  void PassTime(int seconds) {
    database.clock.Advance(int64_t{seconds} * 1000);
    std::erase_if(model_, [&](const auto& entry) {
      const ValueView expiry = entry.second.view().Find("e");
      return !expiry.missing() && expiry.AsInt() * 1000 <= database.clock.UnixMs();
    });
  }

  void CheckQueries(int count) {
    for (int i = 0; i < count; ++i) {
      const std::string filter = random_.Filter();
      const std::vector<std::string> sort = random_.Sort();
      Query query = {Must(ParseFilter(JsonValue(filter))), Must(SortOrder::Parse(sort))};
      const std::vector<std::string> expected = Expected(query);
      query.page.limit = 1 + expected.size() / (1 + random_.Below(6));
      INFO(fmt::format("{} sorted by {} in pages of {}", filter, fmt::join(sort, ","),
                       query.page.limit));
      CheckEveryWay(query, expected);
    }
  }

  void CheckIndexes() {
    const CollectionReader reader = database.reader();
    for (const IndexSlot& slot : reader.indexes->slots()) {
      const Verification result = database.Verify(slot.index->name(), slot.index->index_class());
      REQUIRE(result.missing + result.extra == 0);
    }
    const IndexPtr index = Must(reader.indexes->RequireReady(IndexClass::kView, "view"));
    CheckView(reader, dynamic_cast<const ViewIndex&>(*index));
  }

  TestDatabase database;
  std::set<std::string> chosen;  // the indexes that the planner picked by itself

 private:
  std::vector<std::string> Expected(const Query& query) const {
    std::vector<DocumentView> matches;
    for (const auto& [id, fields] : model_) {
      if (query.filter.Matches({id, fields})) matches.push_back({id, fields});
    }
    std::ranges::sort(matches, [&](const DocumentView& a, const DocumentView& b) {
      for (const auto& [path, direction] : query.order.fields) {
        const int order = Compare(SortValue(a, path, direction), SortValue(b, path, direction));
        if (order != 0) return (order < 0) == (direction == Direction::kAscending);
      }
      return query.order.id_direction == Direction::kAscending ? a.id < b.id : b.id < a.id;
    });
    std::vector<std::string> ids;
    ids.reserve(matches.size());
    for (const DocumentView& match : matches) ids.emplace_back(match.id);
    return ids;
  }

  void CheckEveryWay(Query query, const std::vector<std::string>& expected) {
    const CollectionReader reader = database.reader();
    const QueryBudget budget = database->NewBudget();
    Aggregation aggregation = {query.filter,
                               {Must(FieldPath::Parse("b"))},
                               Must(Metric::ParseAll(JsonValue(
                                   R"({"s":{"$sum":"a"},"l":{"$min":"m"},"n":{"$count":{}}})"))),
                               {.limit = 5},
                               {IndexChoice::Mode::kNone}};
    const std::string groups = Text(Must(Aggregate(reader, aggregation, budget)));

    for (const IndexChoice& choice : Choices(reader, query)) {
      INFO("with the index '" << choice.name << "' in mode " << static_cast<int>(choice.mode));
      aggregation.index = query.index = choice;
      REQUIRE(Must(database.TryIds(query)) == expected);
      CheckBriefly(reader, query, expected);
      const Count count = Must(CountDocuments(reader, query.filter, choice, budget));
      REQUIRE(count.count == expected.size());
      if (choice.mode != IndexChoice::Mode::kAny) continue;
      REQUIRE(Text(Must(Aggregate(reader, aggregation, budget))) == groups);
      chosen.insert(count.report.index_names.begin(), count.report.index_names.end());
    }
  }

  void CheckBriefly(CollectionReader reader, const Query& query,
                    const std::vector<std::string>& expected) {
    reader.snapshot = ReadingBriefly(reader.snapshot, 1);
    const Result<Page> page = RunQuery(reader, query, database->NewBudget());
    if (!page) {
      REQUIRE(page.error().code() == Code::kWouldBlock);
      return;
    }
    REQUIRE(page->next_cursor.has_value() == (page->hits.size() < expected.size()));
    for (size_t i = 0; i < page->hits.size(); ++i) REQUIRE(page->hits[i].id == expected.at(i));
  }

  // The planner's choice, a scan, every index that narrows or orders, and now and then another.
  std::vector<IndexChoice> Choices(const CollectionReader& reader, const Query& query) {
    std::vector<IndexChoice> choices = {{IndexChoice::Mode::kAny}, {IndexChoice::Mode::kNone}};
    for (std::string& name : reader.indexes->Names(IndexClass::kIndex)) {
      IndexChoice choice = {IndexChoice::Mode::kNamed, std::move(name)};
      const auto plans = PlansFor(reader, query.filter, query.order, choice);
      if (!plans) continue;
      const Plan& plan = plans->front();
      if (plan.narrows || plan.ordered_fields > 0 || random_.Below(30) == 0) {
        choices.push_back(std::move(choice));
      }
    }
    return choices;
  }

  void CheckView(const CollectionReader& reader, const ViewIndex& view) {
    const Filter filter = Must(ParseFilter(JsonValue(kView).view().Find("filter")));
    std::map<ValueView, uint64_t, ValueLess> expected;
    uint64_t members = 0;
    std::vector<ValueView> groups;
    for (const auto& [id, fields] : model_) {
      if (!filter.Matches({id, fields})) continue;
      ExpandPath({id, fields}, Must(FieldPath::Parse("m")), groups);
      std::erase_if(groups, [](ValueView group) { return group.missing() || group.is_null(); });
      for (const ValueView group : groups) ++expected[group];
      members += groups.empty() ? 0 : 1;
    }
    const QueryBudget budget = database->NewBudget();
    REQUIRE(Must(CountMembers(reader, view, budget)) == members);
    for (PageRequest request = {.limit = 50}; !expected.empty();) {
      const GroupPage page = Must(ListGroups(reader, view, request, budget));
      for (const ValueView group : page.groups) {
        REQUIRE(Equal(group.Find("key"), expected.begin()->first));
        REQUIRE(Equal(group.Find("count"), Value::Uint(expected.begin()->second)));
        expected.erase(expected.begin());
      }
      REQUIRE(page.next_cursor.has_value() == !expected.empty());
      request.cursor = page.next_cursor.value_or("");
    }
  }

  RandomData random_;
  const bool has_policies_;
  std::map<std::string, BaseEntity> model_;
};

TEST_CASE("random queries give the same answers with every shape of index and with none") {
  const int seed = GENERATE(range(0, SeedCount()));
  CAPTURE(seed);
  Workload workload(seed);
  TestDatabase& database = workload.database;
  workload.Change(300);
  for (size_t i = 0; i < kShapes.size(); ++i) database.AddIndex(std::to_string(i), kShapes[i]);
  database.AddIndex("view", kView, IndexClass::kView);
  database.AddIndex("ttl", R"({"type":"ttl","fields":["e"],"from":"field","ttl_seconds":0})");

  for (int round = 0; round < 4; ++round) {
    workload.Change(150);
    workload.PassTime(20);
    workload.CheckQueries(50);
    workload.CheckIndexes();
    if (round == 1) Must(database.store().Flush("c"));
    if (round == 2) CHECK(Must(database->sweeper().SweepAll()).deleted > 0);
  }
  CHECK(workload.chosen.size() >= 6);
}

TEST_CASE("answers stay the same while indexes are built and rebuilt beside writes") {
  const int seed = GENERATE(range(0, SeedCount()));
  CAPTURE(seed);
  Workload workload(seed);
  TestDatabase& database = workload.database;
  workload.Change(4000);  // enough for three steps of a build

  const auto work_during = [&](const std::function<std::shared_ptr<Job>()>& start) {
    database.gate.Close();
    const std::shared_ptr<Job> job = start();
    for (int step = 0; step < (seed % 2 == 0 ? 2 : 1); ++step) {
      database.gate.Step();
      workload.Change(40);
      workload.CheckQueries(1);
    }
    database.gate.Open();
    workload.Change(40);
    REQUIRE(TestDatabase::Await(job).state == JobState::kDone);
  };
  for (size_t i = seed % 2; i < kShapes.size(); i += 2) {
    work_during([&] { return database.StartIndex(std::to_string(i), kShapes[i]); });
  }
  work_during([&] { return database.StartIndex("view", kView, IndexClass::kView); });
  work_during([&] {
    return Must(database->indexes().Rebuild({"c", IndexClass::kIndex, std::to_string(seed % 2)}));
  });
  workload.CheckQueries(10);
  workload.CheckIndexes();
}

}  // namespace
}  // namespace themis
