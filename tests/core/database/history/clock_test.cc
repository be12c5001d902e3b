// What history and the changefeed do as time passes, or is set back.

#include <algorithm>

#include "core/database/catalog.h"
#include "core/database/changes/change_feed.h"
#include "core/database/collection_manager.h"
#include "core/database/history/pruner.h"
#include "core/database/ttl_sweeper.h"
#include "core/entity/json.h"
#include "core/query/count.h"
#include "tests/core/database/test_database.h"
#include "tests/support/results.h"

namespace themis {
namespace {

constexpr int64_t kHourMs = 3'600'000;
using Lines = std::vector<std::string>;

class TimedDatabase : public TestDatabase {
 public:
  Version Store(const std::string& id, std::string_view json, const std::string& collection = "c") {
    Operation put = PutOf(id, json);
    put.collection = collection;
    return Must((*this)->WriteAndWait({{std::move(put)}})).version;
  }

  // The fields as JSON, "absent", or the code of the error.
  std::string GetAsOf(std::string_view id, Version version) {
    const Result<CollectionReader> past = (*this)->Now().Serve("c", {version});
    if (!past) return std::string(CodeName(past.error().code()));
    std::string buffer;
    const std::optional<StoredDocument> document = Must(past->Get(id, buffer));
    return document ? ToJson(document->fields) : "absent";
  }

  // Reads one page on from `cursor`, as "insert c/a", or gives the code of the error.
  Lines Follow(std::optional<FeedCursor>& cursor, std::string collection = "c",
               size_t limit = 100) {
    const Result<FeedPage> page =
        (*this)->changes().Read({std::move(collection), {}, cursor, limit});
    if (!page) return {std::string(CodeName(page.error().code()))};
    cursor = FeedCursor::Parse(page->next.ToString());
    Lines lines;
    for (const DocumentChange& change : page->changes) {
      lines.push_back(
          fmt::format("{} {}/{}", OperationName(change.kind), change.collection, change.id));
    }
    return lines;
  }

  uint64_t Prune() { return Must((*this)->pruner().Prune(Pruner::Extent::kEverything)); }

  // In all families of "c".
  size_t CountKeys(std::initializer_list<KeyKind> kinds) {
    const Moment moment = (*this)->Now();
    size_t count = 0;
    for (const FamilyId family : Must(moment.Find("c"))->Families()) {
      const auto keys = moment.snapshot->NewIterator(family, {});
      for (keys->SeekToFirst(); keys->Valid(); keys->Next())
        count += std::ranges::count(kinds, static_cast<KeyKind>(keys->key()[0]));
    }
    return count;
  }
};

constexpr std::initializer_list<KeyKind> kKeptKinds = {KeyKind::kHistory, KeyKind::kHistoryEntry,
                                                       KeyKind::kChangeValue, KeyKind::kCopyExpiry};

TEST_CASE("setting the clock back reorders neither versions nor changes, across a restart too") {
  TimedDatabase database;
  database.Configure(R"({"history":{"retention":"1h"}})");
  const Version first = database.Store("a", R"({"n":1})");
  std::optional<FeedCursor> cursor;
  CHECK(database.Follow(cursor) == Lines{"insert c/a"});

  database.clock.Advance(-24 * kHourMs);
  const Version second = database.Store("a", R"({"n":2})");
  database.Close();
  database.clock.Advance(-24 * kHourMs);
  database.Open();
  const Version third = database.Store("b", "{}");

  CHECK((first < second && second < third));
  CHECK(database.Follow(cursor) == Lines{"update c/a", "insert c/b"});
  CHECK(database.GetAsOf("a", first) == R"({"n":1})");
  CHECK(database.GetAsOf("a", second) == R"({"n":2})");
  CHECK(database.GetAsOf("b", second) == "absent");
}

TEST_CASE("retention keeps an old version that a read inside the window needs, and no other") {
  TimedDatabase database;
  database.Configure(R"({"history":{"retention":"1h"}})");
  const Version first = database.Store("a", R"({"n":1})");
  database.Store("a", R"({"n":2})");
  database.clock.Advance(5 * kHourMs);
  const Version last = database.Store("a", R"({"n":3})");

  CHECK(database.GetAsOf("a", first) == "gone");
  CHECK(database.Prune() == 1);
  CHECK(database.GetAsOf("a", last - 1) == R"({"n":2})");

  // What has been pruned stays refused when the window grows over it.
  database.Configure(R"({"history":true})");
  CHECK(database.GetAsOf("a", first) == "gone");
}

TEST_CASE("nothing is left of the past after its retention, a purge, or switching it off") {
  TimedDatabase database;
  database.Configure(R"({"history":{"retention":"1h"},"changefeed":{"values":true,"retention":"1h"},
                         "field_overrides":{"f":{"priority":"LOW"}}})");
  database.AddIndex("n", R"({"fields":["n"]})");
  database.AddIndex("by_f", R"({"group_by":"f"})", IndexClass::kView);
  for (int n = 0; n < 5; ++n) database.Store("a", fmt::format(R"({{"n":{0},"f":{0}}})", n));
  REQUIRE(database.CountKeys(kKeptKinds) > 0);

  SECTION("retention") {
    database.clock.Advance(2 * kHourMs);
    database.Prune();
    CHECK(database.CountKeys({KeyKind::kChange}) == 0);
  }
  SECTION("purge") { database.Write({{Action::kPurge, "c", "a"}}); }
  SECTION("off") {
    Must(database->collections().Merge("c", JsonValue(R"({"history":false,"changefeed":null})")));
    database.Prune();
  }
  CHECK(database.CountKeys(kKeptKinds) == 0);
}

TEST_CASE("a document is in the past until it expired, and a TTL index hides nothing before it") {
  TimedDatabase database;
  database.Configure(R"({"history":true})");
  database.AddIndex("n", R"({"fields":["n"]})");
  database.Store("old", R"({"n":1})");
  database.clock.Advance(kHourMs);
  const Version before_index = database.Store("a", R"({"n":1})");
  database.AddIndex("ttl", R"({"type":"ttl","ttl_seconds":60})");
  database.clock.Advance(kHourMs);
  const auto count_after = [&](int64_t seconds) {
    const ReadScope scope = {before_index + FirstVersionAt(seconds * 1000)};
    return Must(CountDocuments(Must(database->Now().Serve("c", scope)),
                               Must(ParseFilter(JsonValue(R"({"n":1})"))), {},
                               database->NewBudget()))
        .count;
  };

  for (const uint64_t swept : {2, 0}) {
    CHECK(count_after(0) == 2);
    CHECK(count_after(59) == 1);
    CHECK(count_after(60) == 0);
    CHECK(Must(database->sweeper().SweepAll()).deleted == swept);
  }
  std::optional<FeedCursor> cursor = FeedCursor{{before_index}};
  CHECK(database.Follow(cursor) == Lines{"expire c/old", "expire c/a"});
}

TEST_CASE("a field leaves the history and the changes when its time is up") {
  TimedDatabase database;
  database.Configure(R"({"history":true,"changefeed":{"values":true},
                         "field_overrides":{"code":{"ttl_hours":1,"priority":"LOW"}}})");
  const Version first = database.Store("a", R"({"n":1,"code":7})");
  database.Store("a", R"({"n":2})");
  CHECK(database.GetAsOf("a", first) == R"({"n":1,"code":7})");
  // Three records and two values of the field, and one record and one value in the history.
  CHECK(database.CountKeys({KeyKind::kHistory, KeyKind::kChangeValue}) == 7);

  database.clock.Advance(kHourMs);
  CHECK(database.GetAsOf("a", first) == R"({"n":1})");
  Must(database->sweeper().SweepAll());
  CHECK(database.CountKeys(kKeptKinds) == 4);
}

TEST_CASE("a cursor is refused only once a change after it has passed the retention") {
  TimedDatabase database;
  database.Configure(R"({"changefeed":{"retention":"1h"}})");
  database.Write({TestDatabase::PutOf("a", "{}"), TestDatabase::PutOf("b", "{}")});
  std::optional<FeedCursor> behind;
  std::optional<FeedCursor> idle;
  CHECK(database.Follow(behind, "c", 1) == Lines{"insert c/a"});
  CHECK(database.Follow(idle).size() == 2);

  database.clock.Advance(2 * kHourMs);
  database.Store("new", "{}");
  if (GENERATE(false, true)) database.Prune();
  std::optional<FeedCursor> fresh;
  CHECK(database.Follow(behind) == Lines{"gone"});
  CHECK(database.Follow(idle) == Lines{"insert c/new"});
  CHECK(database.Follow(fresh) == Lines{"insert c/new"});
}

TEST_CASE("the feed of all collections pages from its oldest change though retentions differ") {
  TimedDatabase database;
  database.Configure(R"({"changefeed":{"retention":"1h"}})");
  for (const char* id : {"a", "b", "c"}) database.Store(id, "{}", "long");
  database.Store("stale", "{}");
  database.clock.Advance(2 * kHourMs);
  database.Store("kept", "{}");
  if (GENERATE(false, true)) database.Prune();

  std::optional<FeedCursor> cursor;
  CHECK(database.Follow(cursor, "", 1) == Lines{"insert long/a"});
  std::optional<FeedCursor> stalled = cursor;
  CHECK(database.Follow(cursor, "") == Lines{"insert long/b", "insert long/c", "insert c/kept"});
  database.clock.Advance(2 * kHourMs);
  CHECK(database.Follow(stalled, "") == Lines{"gone"});
  CHECK(database.Follow(cursor, "").empty());
}

TEST_CASE("a follower that has slept through a drop's retention is told so") {
  TimedDatabase database;
  database.Store("a", "{}");
  std::optional<FeedCursor> asleep;
  database.Follow(asleep);
  Must(database->collections().Drop("c"));
  std::optional<FeedCursor> awake = asleep;
  CHECK(database.Follow(awake) == Lines{"drop c/"});

  database.clock.Advance(kHourMs * 24 * 8);
  database.Prune();
  database.Store("b", "{}");
  CHECK(database.Follow(asleep) == Lines{"gone"});
  CHECK(database.Follow(awake) == Lines{"insert c/b"});
}

}  // namespace
}  // namespace themis
