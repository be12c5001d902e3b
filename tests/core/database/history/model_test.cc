// The past never changes: after random writes, deletes and restores, reads as of random versions
// give what a model gives, whichever index serves them. Set THEMISDB_TEST_SEEDS to run more seeds.

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <map>
#include <set>

#include "core/database/catalog.h"
#include "core/database/changes/change_feed.h"
#include "core/database/history/document_history.h"
#include "core/database/history/pruner.h"
#include "core/entity/compare.h"
#include "core/entity/json.h"
#include "core/filter/path_values.h"
#include "core/query/count.h"
#include "core/query/view_reader.h"
#include "tests/core/database/random_data.h"
#include "tests/core/database/test_database.h"
#include "tests/support/results.h"

namespace themis {
namespace {

constexpr int kIds = 150;
constexpr int kUniqueValues = 200;
constexpr std::array kIndexes = {
    R"({"fields":["a"]})",
    R"({"fields":["m"]})",
    R"({"fields":["b","n"]})",
    R"({"fields":["o.y","o.x"]})",
    R"({"fields":["b"],"sparse":true})",
    R"({"fields":["n"],"filter":{"a":1}})",
};

int Seeds() {
  const char* given = std::getenv("THEMISDB_TEST_SEEDS");  // NOLINT(concurrency-mt-unsafe)
  return given != nullptr ? std::atoi(given) : 2;
}

struct ModelDocument {
  Version version = 0;
  BaseEntity fields;
  bool deleted = false;  // softly
};
// Null for a document that is not there.
using ModelState = std::shared_ptr<const ModelDocument>;

// Every state of every document, and the database that should agree with it.
class Timeline {
 public:
  // Odd seeds spread documents and fields over the families of several policies.
  explicit Timeline(int seed) : random_(seed), has_policies_(seed % 2 != 0) {
    Configure("forever");
    versions_.push_back(database.reader().version());
    database.AddIndex("unique", R"({"fields":["u"],"unique":true})");
  }

  void Configure(std::string_view retention) {
    database.Configure(fmt::format(
        R"({{"history":{{"retention":"{}"}},"changefeed":{{"values":true}},"field_overrides":{}}})",
        retention, has_policies_ ? R"({"m":{"priority":"LOW"},"e":{"priority":"HIGH"}})" : "null"));
  }

  // Some operations of a commit meet in one document, and some are refused.
  void Change(int commits) {
    for (int i = 0; i < commits; ++i) {
      database.clock.Advance(random_.Below(3));
      std::vector<Operation> operations;
      for (int left = 1 + random_.Below(5); left > 0; --left) {
        const bool again = !operations.empty() && random_.Below(3) == 0;
        operations.push_back(RandomOperation(again ? operations.back().id : AnyId()));
      }
      const WriteResult result = Must(database->WriteAndWait({operations, OnRefusal::kContinue}));
      for (size_t k = 0; k < operations.size(); ++k) {
        REQUIRE(Apply(operations[k], result.version) == !result.outcomes[k].error);
      }
      versions_.push_back(result.version);
    }
  }

  void Check(int moments) {
    for (int i = 0; i < moments; ++i) {
      const Version version =
          versions_[random_.Below(static_cast<int>(versions_.size()))] + random_.Below(2);
      const ReadScope scope = {version, random_.Below(5) == 0};
      CAPTURE(version, scope.include_deleted);
      const CollectionReader reader = Must(database->Now().Serve("c", scope));
      std::map<std::string, ModelState> seen;
      for (const auto& [id, states] : states_) {
        const ModelState state = At(id, version);
        if (state && (scope.include_deleted || !state->deleted)) seen[id] = state;
      }
      CheckGets(reader, seen);
      for (int k = 0; k < 3; ++k) CheckQuery(reader, seen, random_.Filter(), random_.Sort());
      CheckQuery(reader, seen, fmt::format(R"({{"u":{}}})", random_.Below(kUniqueValues)), {});
      if (const IndexSlot* view = reader.indexes->Oldest(IndexClass::kView, "view")) {
        CheckView(reader, seen, dynamic_cast<const ViewIndex&>(*view->index));
      }
    }
  }

  void CheckHistories() {
    for (const auto& [id, states] : states_) {
      std::vector<std::pair<Version, std::string>> expected;
      ModelState before;
      for (const auto& [version, state] : states) {
        if (state || before)
          expected.emplace_back(version, state && !state->deleted ? Content(state->fields) : "");
        before = state;
      }
      for (HistoryRequest request = {"c", id, {}, {.limit = 4}}; !expected.empty();) {
        const HistoryPage page = Must(ListHistory(database->Now(), request, database->NewBudget()));
        for (const Revision& revision : page.revisions) {
          REQUIRE(!expected.empty());
          REQUIRE(std::pair(revision.version, revision.document ? Content(revision.document->fields)
                                                                : "") == expected.back());
          expected.pop_back();
        }
        REQUIRE(page.next_cursor.has_value() == !expected.empty());
        request.page.cursor = page.next_cursor.value_or("");
      }
    }
  }

  // Replays the whole feed into a map.
  void CheckFeed() {
    std::map<std::string, std::string> replica;
    for (FeedRequest request = {.collection = "c", .limit = 7};;) {
      const FeedPage page = Must(database->changes().Read(request));
      if (page.changes.empty()) break;
      for (const DocumentChange& change : page.changes) {
        if (change.old_value) REQUIRE(replica[change.id] == Content(change.old_value->fields));
        replica.erase(change.id);
        if (change.new_value) replica[change.id] = Content(change.new_value->fields);
      }
      request.after = page.next;
    }
    std::map<std::string, std::string> expected;
    for (const auto& [id, states] : states_) {
      const ModelState state = At(id, versions_.back());
      if (state && !state->deleted) expected[id] = Content(state->fields);
    }
    REQUIRE(replica == expected);
  }

  // Lets the older half of the versions pass their retention.
  void PruneHalf() {
    const Version middle = versions_[versions_.size() / 2];
    Configure(fmt::format("{}ms", database.clock.UnixMs() - UnixMsOf(middle)));
    REQUIRE(Must(database->pruner().Prune(Pruner::Extent::kEverything)) > 0);
    Configure("forever");
    const Version floor = FirstVersionAt(UnixMsOf(middle));
    REQUIRE(database->Now().Serve("c", {floor - 1}).error().code() == Code::kGone);
    std::erase_if(versions_, [&](Version version) { return version < floor; });
  }

  TestDatabase database;
  std::set<std::string> chosen;  // the indexes that the planner picked by itself

 private:
  static std::string Content(ValueView fields) {
    std::string text = "{";
    for (const Field field : fields.fields()) {
      if (field.name != kRedundancyField)
        text += fmt::format("{}:{},", field.name, ToJson(field.value));
    }
    return text;
  }

  // Some are prefixes of others, or have a zero byte.
  std::string AnyId() {
    const int number = random_.Below(kIds);
    return number % 10 == 0 ? std::to_string(number / 10) + '\0' : std::to_string(number);
  }

  Operation RandomOperation(const std::string& id) {
    const int choice = random_.Below(100);
    if (choice < 10) return {Action::kDelete, "c", id};
    if (choice < 20) return {Action::kSoftDelete, "c", id};
    if (choice < 42) return {Action::kRestore, "c", id};
    if (choice < 43) return {Action::kPurge, "c", id};
    std::string json = random_.Document(0);
    json.insert(
        1, fmt::format(R"("u":{}{})", random_.Below(kUniqueValues), json.size() > 2 ? "," : ""));
    Operation put = TestDatabase::PutOf(id, json);
    if (has_policies_) {
      put.redundancy =
          JsonValue(random_.OneOf({"null", R"({"priority":"LOW"})", R"({"priority":"HIGH"})"}));
    }
    return put;
  }

  ModelState At(const std::string& id, Version version) const {
    const auto states = states_.find(id);
    if (states == states_.end()) return nullptr;
    const auto after = states->second.upper_bound(version);
    return after == states->second.begin() ? nullptr : std::prev(after)->second;
  }

  // False if it must be refused.
  bool Apply(const Operation& operation, Version version) {
    const std::string& id = operation.id;
    const ModelState old = At(id, version);
    if (operation.action == Action::kPurge) return states_.erase(id) != 0;
    if (operation.action == Action::kDelete) {
      if (old) states_[id][version] = nullptr;
      return old != nullptr;
    }
    const bool is_put = operation.action == Action::kPut;
    if ((!old && !is_put) || (old && old->deleted != (operation.action == Action::kRestore)))
      return false;
    const ModelDocument next = {version, is_put ? operation.fields : old->fields,
                                operation.action == Action::kSoftDelete};
    for (const auto& [other, states] : states_) {
      const ModelState holder = states.rbegin()->second;
      if (other == id || next.deleted || !holder || holder->deleted) continue;
      if (Equal(holder->fields.view().Find("u"), next.fields.view().Find("u"))) return false;
    }
    states_[id][version] = std::make_shared<const ModelDocument>(next);
    return true;
  }

  void CheckGets(const CollectionReader& reader, const std::map<std::string, ModelState>& seen) {
    std::string buffer;
    for (int i = 0; i < 30; ++i) {
      const std::string id = AnyId();
      CAPTURE(id);
      auto read = reader.Get(id, buffer, ReadMode::kCacheOnly);
      if (!read || i % 2 == 0) read = reader.Get(id, buffer);
      const std::optional<StoredDocument> document = Must(std::move(read));
      REQUIRE(document.has_value() == seen.contains(id));
      if (!document) continue;
      REQUIRE(document->version == seen.at(id)->version);
      REQUIRE(document->deleted == seen.at(id)->deleted);
      REQUIRE(Content(document->fields) == Content(seen.at(id)->fields));
    }
  }

  void CheckQuery(const CollectionReader& reader, const std::map<std::string, ModelState>& seen,
                  const std::string& filter, const std::vector<std::string>& sort) {
    INFO(fmt::format("{} sorted by {}", filter, fmt::join(sort, ",")));
    Query query = {Must(ParseFilter(JsonValue(filter))), Must(SortOrder::Parse(sort))};
    std::map<std::string, std::string> ordered;  // ids by position
    for (const auto& [id, state] : seen) {
      const DocumentView document = {id, state->fields};
      if (!query.filter.Matches(document)) continue;
      std::string position;
      for (const SortField& by : query.order.fields) {
        KeySchema::AppendValue(position, SortValue(document, by.path, by.direction), by.direction);
      }
      KeySchema::AppendValue(position, ValueView::String(id), query.order.id_direction);
      ordered[position] = id;
    }
    std::vector<std::pair<std::string, Version>> expected;
    expected.reserve(ordered.size());
    for (const auto& [position, id] : ordered) expected.emplace_back(id, seen.at(id)->version);

    std::vector<IndexChoice> choices = {{IndexChoice::Mode::kAny}, {IndexChoice::Mode::kNone}};
    for (const std::string& name : reader.indexes->Names(IndexClass::kIndex)) {
      if (PlansFor(reader, query.filter, query.order, {IndexChoice::Mode::kNamed, name})) {
        choices.push_back({IndexChoice::Mode::kNamed, name});
      }
    }
    const QueryBudget budget = database->NewBudget();
    for (const IndexChoice& choice : choices) {
      CAPTURE(choice.name, choice.mode);
      query.index = choice;
      std::vector<std::pair<std::string, Version>> found;
      for (std::optional<std::string> cursor = ""; cursor;) {
        query.page = {1 + expected.size() / 3, *cursor};
        const Page page = Must(RunQuery(reader, query, budget));
        for (const Hit& hit : page.hits) found.emplace_back(hit.id, hit.version);
        cursor = page.next_cursor;
      }
      REQUIRE(found == expected);
      const Count count = Must(CountDocuments(reader, query.filter, choice, budget));
      REQUIRE(count.count == expected.size());
      if (choice.mode == IndexChoice::Mode::kAny)
        chosen.insert(count.report.index_names.begin(), count.report.index_names.end());
    }
  }

  void CheckView(const CollectionReader& reader, const std::map<std::string, ModelState>& seen,
                 const ViewIndex& view) {
    std::map<ValueView, int64_t, ValueLess> expected;
    uint64_t members = 0;
    for (const auto& [id, state] : seen) {
      const ValueView group = state->fields.view().Find("b");
      if (group.missing() || group.is_null()) continue;
      ++expected[group];
      ++members;
    }
    REQUIRE(Must(CountMembers(reader, view, database->NewBudget())) == members);
    for (std::optional<std::string> cursor = ""; cursor;) {
      const GroupPage page = Must(ListGroups(reader, view, {2, *cursor}, database->NewBudget()));
      for (const ValueView group : page.groups)
        REQUIRE(expected.extract(group.Find("key")).mapped() == group.Find("count").AsInt());
      cursor = page.next_cursor;
    }
    REQUIRE(expected.empty());
  }

  RandomData random_;
  const bool has_policies_;
  std::map<std::string, std::map<Version, ModelState>> states_;
  std::vector<Version> versions_;
};

TEST_CASE("reads as of random versions match a model, through builds, compaction and restart") {
  const int seed = GENERATE(range(0, Seeds()));
  CAPTURE(seed);
  Timeline timeline(seed);
  TestDatabase& database = timeline.database;
  timeline.Change(700);
  timeline.Check(10);

  // These indexes come later than most of what they must cover, and are built beside writes.
  for (size_t i = 0; i < kIndexes.size(); ++i) {
    database.gate.Close();
    const std::shared_ptr<Job> build = database.StartIndex(std::to_string(i), kIndexes[i]);
    // Spread over the families of policies, the history may fit into one step.
    seed % 2 == 0 ? database.gate.Step() : database.gate.AwaitCommit();
    timeline.Change(40);
    database.gate.Open();
    timeline.Change(20);
    REQUIRE(TestDatabase::Await(build).state == JobState::kDone);
  }
  database.AddIndex("view", R"({"group_by":"b"})", IndexClass::kView);
  timeline.Change(400);
  timeline.Check(25);
  timeline.CheckHistories();

  Must(database.store().Compact("c", {}));
  timeline.Check(10);
  timeline.Change(200);
  database.Close();
  database.Open();
  timeline.Check(15);
  timeline.CheckHistories();
  timeline.CheckFeed();

  timeline.PruneHalf();
  timeline.Check(10);
  TestDatabase::Await(Must(database->indexes().Rebuild({"c", IndexClass::kIndex, "unique"})));
  timeline.Check(10);
  CHECK(timeline.chosen.contains("unique"));
  CHECK(timeline.chosen.size() >= 4);
}

}  // namespace
}  // namespace themis
