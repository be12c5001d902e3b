#include <future>

#include "core/database/change_matching.h"
#include "core/database/collection_manager.h"
#include "core/database/snapshot_registry.h"
#include "core/database/ttl_sweeper.h"
#include "core/entity/json.h"
#include "core/index/value_index.h"
#include "core/query/count.h"
#include "core/query/cursor.h"
#include "core/record/brief_snapshot.h"
#include "tests/core/database/test_database.h"
#include "tests/support/eventually.h"
#include "tests/support/results.h"

namespace themis {
namespace {

using Ids = std::vector<std::string>;

constexpr std::string_view kByNumber = R"({"fields":["n"]})";
constexpr std::string_view kUniqueNumber = R"({"fields":["n"],"unique":true})";
constexpr std::string_view kTenSeconds = R"({"type":"ttl","ttl_seconds":10})";

IndexName Named(std::string name) { return {"c", IndexClass::kIndex, std::move(name)}; }

bool HasKeys(TestDatabase& database, KeyKind kind) {
  const CollectionReader reader = database.reader();
  const auto keys =
      reader.snapshot->NewIterator(reader.family, KeyRange::WithPrefix(KeySchema::Begin(kind)));
  keys->SeekToFirst();
  Must(keys->status());
  return keys->Valid();
}

// Changes the store behind the database's back.
void Tamper(TestDatabase& database, const std::function<void(Transaction&)>& change) {
  Must(database.store().Commit({}, [&](Transaction& transaction) {
    change(transaction);
    return Status();
  }));
}

TEST_CASE("a bulk write stops at a refusal, goes on past it or rolls back, as asked") {
  TestDatabase database;
  database.AddIndex("n", kUniqueNumber);
  WriteRequest request = {{TestDatabase::PutOf("a", R"({"n":1})"),
                           TestDatabase::PutOf("b", R"({"n":1})"),
                           TestDatabase::PutOf("c", R"({"n":2})")}};
  CHECK(MustFail(database->WriteAndWait(request)).code() == Code::kUniqueViolation);
  CHECK(database.Ids().empty());

  request.on_refusal = OnRefusal::kStop;
  CHECK(Must(database->WriteAndWait(request)).outcomes.back().effect == Effect::kRefused);
  CHECK(database.Ids() == Ids{"a"});

  request.on_refusal = OnRefusal::kContinue;
  CHECK(Must(database->WriteAndWait(request)).outcomes[1].effect == Effect::kRefused);
  CHECK(database.Ids() == Ids{"a", "c"});
  CHECK(database.Count() == 2);
  CHECK(database.Verify("n").extra == 0);
}

TEST_CASE("a write prepared before an index existed still gets its entries") {
  TestDatabase database;
  database.gate.Close();
  auto write = std::async(std::launch::async, [&] { database.Put("a", R"({"n":1})"); });
  database.gate.AwaitCommit();
  const std::shared_ptr<Job> build = database.StartIndex("n", kByNumber);
  database.gate.Open();
  write.get();
  TestDatabase::Await(build);
  CHECK(database.Ids(R"({"n":1})") == Ids{"a"});
}

TEST_CASE("a build that a shutdown stops goes on after the next start") {
  TestDatabase database;
  database.PutNumbered(3000);
  database.gate.Close();
  const std::shared_ptr<Job> job = database.StartIndex("n", kUniqueNumber);
  database.gate.Step();
  database.Close();
  CHECK(job->info().state == JobState::kCancelled);

  database.Open();
  REQUIRE(Eventually([&] { return !database.reader().indexes->value_indexes().empty(); }));
  const Verification result = database.Verify("n");
  CHECK(result.documents == 3000);
  CHECK(result.missing + result.extra == 0);
}

TEST_CASE("a build that is cancelled, dropped or refused leaves nothing behind") {
  TestDatabase database;
  database.PutNumbered(3000);
  database.gate.Close();
  const std::shared_ptr<Job> job = database.StartIndex("n", kUniqueNumber);
  database.gate.Step();
  REQUIRE(HasKeys(database, KeyKind::kIndex));

  Code expected = Code::kCancelled;
  SECTION("cancelled") { job->Cancel(); }
  SECTION("dropped") {
    Must(database->indexes().Drop(Named("n")));
    expected = Code::kNotFound;
  }
  SECTION("refused") {
    database.Put("2999", R"({"n":5})");
    expected = Code::kUniqueViolation;
  }
  database.gate.Open();
  CHECK(TestDatabase::Await(job).error.value().code() == expected);
  CHECK(database.reader().indexes->slots().empty());
  CHECK_FALSE(HasKeys(database, KeyKind::kIndex));
  CHECK_FALSE(HasKeys(database, KeyKind::kUnique));
}

TEST_CASE("verify finds damage, and a rebuild mends it while the index goes on constraining") {
  TestDatabase database;
  database.PutNumbered(1200);
  database.AddIndex("n", kUniqueNumber);
  const CollectionReader reader = database.reader();
  const auto entry = [&](int n, std::string_view id) {
    std::string key = reader.indexes->value_indexes().front()->prefix();
    KeySchema::AppendValue(key, Value::Int(n));
    KeySchema::AppendId(key, id);
    return key;
  };
  Tamper(database, [&](Transaction& transaction) {
    transaction.Delete(reader.family, entry(7, "0007"));
    transaction.Put(reader.family, entry(8, "ghost"), "");
    transaction.Put(reader.family, entry(9, "0001"), "");
  });
  CHECK(database.Verify("n").missing == 1);
  CHECK(database.Verify("n").extra == 2);

  database.gate.Close();
  const std::shared_ptr<Job> job = Must(database->indexes().Rebuild(Named("n")));
  database.gate.Step();
  CHECK(MustFail(database.TryPut("new", R"({"n":1100})")).code() == Code::kUniqueViolation);
  database.gate.Open();
  TestDatabase::Await(job);
  CHECK(database.reader().indexes->slots().size() == 1);
  CHECK(database.Verify("n").missing + database.Verify("n").extra == 0);
}

TEST_CASE("a document expires a while after its last write, and then frees its id and values") {
  TestDatabase database;
  database.AddIndex("ttl", kTenSeconds);
  database.AddIndex("n", kUniqueNumber);
  database.PutNumbered(3);
  database.clock.Advance(9'999);
  database.Put("0002", R"({"n":2})");
  CHECK(database.Count() == 3);
  database.clock.Advance(1);
  CHECK(database.Ids() == Ids{"0002"});
  CHECK(database.Count() == 1);
  CHECK(database.Count(R"({"n":{"$lt":9}})") == 1);

  database.Put("other", R"({"n":0})");
  database.Write({{Action::kInsert, "c", "0001"}});
  CHECK(database.Count() == 3);
  CHECK(Must(database->sweeper().SweepAll()).deleted == 0);
}

TEST_CASE("a document that two ttl indexes have expired is left out once") {
  TestDatabase database;
  database.AddIndex("all", kTenSeconds);
  database.AddIndex("some", R"({"type":"ttl","ttl_seconds":5,"fields":["n"]})");
  database.PutNumbered(2);
  database.Put("plain", "{}");
  database.clock.Advance(5'000);
  CHECK(database.Ids() == Ids{"plain"});
  database.clock.Advance(5'000);
  CHECK(database.Count() == 0);
  CHECK(Must(database->sweeper().SweepAll()).deleted == 3);
}

TEST_CASE("the sweeper works in bounded commits and spares a document refreshed meanwhile") {
  TestDatabase database;
  database.AddIndex("ttl", kTenSeconds);
  database.PutNumbered(1200);
  database.clock.Advance(10'000);
  database.gate.Close();
  auto sweep = std::async(std::launch::async, [&] { return Must(database->sweeper().SweepAll()); });
  database.gate.Step();
  database.Put("1100", "{}");
  database.gate.Open();
  CHECK(sweep.get().deleted == 1199);
  CHECK(database.Ids() == Ids{"1100"});
  CHECK(database.Count() == 1);
}

TEST_CASE("dropping a ttl index does not bring back what had expired") {
  TestDatabase database;
  database.AddIndex("ttl", kTenSeconds);
  database.PutNumbered(2);
  database.clock.Advance(10'000);
  Must(database->indexes().Drop(Named("ttl")));
  CHECK(database.Ids().empty());
}

TEST_CASE("a field disappears a while after it was itself written, and the sweeper removes it") {
  TestDatabase database;
  database.Put("old", R"({"s":0})");
  database.clock.Advance(1'000);
  database.Configure(R"({"field_overrides":{"s":{"ttl_hours":0.01,"priority":"LOW"}}})");
  for (const std::string id : {"patched", "replaced"}) database.Put(id, R"({"s":1,"n":1})");
  database.clock.Advance(34'999);
  database.Write(
      {{Action::kPatch, "c", "patched", {}, Must(Patch::Parse(JsonValue(R"({"n":2})")))}});
  database.Put("replaced", R"({"s":1})");
  CHECK(database.Count(R"({"s":{"$exists":true}})") == 3);
  database.clock.Advance(1);
  CHECK(database.Get("old") == "{}");
  database.clock.Advance(1'000);
  CHECK(database.Get("patched") == R"({"n":2})");
  CHECK(database.Ids(R"({"s":1})") == Ids{"replaced"});

  const FamilyId home = Must(database->Now().Find("c"))->FamilyOfField("s");
  const auto is_stored = [&](std::string_view id) {
    std::string value;
    return Must(database.store().Latest()->Get(home, PartKey(id), value));
  };
  CHECK(is_stored("patched"));
  CHECK(Must(database->sweeper().SweepAll()).deleted == 0);
  CHECK_FALSE((is_stored("patched") || is_stored("old")));
  CHECK(is_stored("replaced"));
}

TEST_CASE("a migration that a shutdown stops goes on after the next start") {
  TestDatabase database;
  database.PutNumbered(1200);
  DatabaseOptions options;
  options.files.collections["c"] = JsonValue(R"({"field_overrides":{"n":{"mode":"NONE"}}})");
  database.gate.Close();
  Must(database->ApplyFiles(options.files));
  database.gate.Step();
  database.gate.Step();
  CHECK(database.Count(R"({"n":{"$gte":0}})") == 1200);
  database.Close();

  // The file is gone again, and what had become memory-only has gone with the process.
  database.Open();
  REQUIRE(Eventually([&] { return Must(database->Now().Find("c"))->migration == 0; }));
  CHECK(database.Count() == 1200);
  CHECK(database.Get("0000") == "{}");
  CHECK(database.Get("1199") == R"({"n":1199})");
}

TEST_CASE("a sealed value opens only unchanged, and only where it was sealed") {
  const Keyring keyring;
  const std::string& key = keyring.memory_key();
  const std::string sealed = Must(keyring.Seal(key, "value", "here"));
  CHECK(sealed != Must(keyring.Seal(key, "value", "here")));
  CHECK(Must(keyring.Open(key, sealed, "here")) == "value");
  CHECK(MustFail(keyring.Open(key, sealed, "there")).code() == Code::kCorruption);
  for (size_t i = 0; i < sealed.size(); ++i) {
    std::string changed = sealed;
    changed[i] ^= 1;
    CHECK_FALSE(keyring.Open(key, changed, "here"));
    CHECK_FALSE(keyring.Open(key, sealed.substr(0, i), "here"));
  }
}

TEST_CASE("a snapshot keeps its documents and indexes until it expires") {
  TestDatabase database;
  database.PutNumbered(3);
  database.AddIndex("n", kByNumber);
  const std::string snapshot = Must(database->snapshots().Create(1'000)).id;
  Must(database->indexes().Drop(Named("n")));
  Must(database->collections().Drop("c"));
  database.Put("later", R"({"n":1})");

  database.clock.Advance(999);
  const Page page = Must(RunQuery(Must(database->Read("c", snapshot)), {Must(ParseWhere("n == 1"))},
                                  database->NewBudget()));
  CHECK(page.hits.at(0).id == "0001");
  CHECK(page.report.index_names == Ids{"n"});
  database.clock.Advance(1);
  CHECK(MustFail(database->Read("c", snapshot)).code() == Code::kGone);
  database->snapshots().ReleaseExpired();
  CHECK(database->snapshots().size() == 0);
}

TEST_CASE("writes must meet a schema from the moment that it is being checked") {
  TestDatabase database;
  database.gate.Close();
  auto change = std::async(std::launch::async, [&] {
    return database->collections().Put("c", JsonValue(R"({"schema":{"required":["n"]}})"));
  });
  database.gate.Step();
  const Result<WriteResult> written = database.TryPut("a", "{}");
  database.gate.Open();
  Must(change.get());
  CHECK(MustFail(written).code() == Code::kSchemaViolation);
}

TEST_CASE("an update by filter passes over a document that has stopped matching") {
  TestDatabase database;
  database.PutNumbered(3);
  database.gate.Close();
  auto update = std::async(std::launch::async, [&] {
    return Must(ChangeMatching(
        *database, {"c", Must(ParseWhere("n < 9")), Must(Patch::Parse(JsonValue(R"({"n":2})")))}));
  });
  database.gate.AwaitCommit();
  database.Put("0000", R"({"n":10})");
  database.gate.Open();
  const BulkChangeResult result = update.get();
  CHECK(result.matched == 2);
  CHECK(result.changed == 1);
  CHECK(database.Ids(R"({"n":10})") == Ids{"0000"});
}

TEST_CASE("a query ends when its time is up or its client has left") {
  TestDatabase database({.query_timeout_ms = 100});
  database.PutNumbered(3);
  const Filter filter = Must(ParseWhere("n > 0"));
  const QueryBudget late = database->NewBudget();
  database.clock.Advance(101);
  CHECK(MustFail(RunQuery(database.reader(), {filter}, late)).code() == Code::kUnavailable);

  const std::stop_source client;
  client.request_stop();
  const QueryBudget stopped = database->NewBudget(client.get_token());
  CHECK(MustFail(CountDocuments(database.reader(), filter, {}, stopped)).code() ==
        Code::kCancelled);
}

TEST_CASE("a page that would pass the memory cap ends early, with a cursor") {
  TestDatabase database({.query_memory_bytes = 2'500});
  for (const std::string id : {"a", "b", "c"}) {
    database.Put(id, fmt::format(R"({{"k":"{}","s":"{}"}})", id, std::string(1'000, 'x')));
  }
  const Query query = {.order = Must(SortOrder::Parse(Ids{"-k"}))};
  CHECK(Must(RunQuery(database.reader(), query, database->NewBudget())).hits.size() == 2);
  CHECK(Must(database.TryIds(query)) == Ids{"c", "b", "a"});
}

TEST_CASE("a cursor with any character changed or cut off is refused") {
  const std::string cursor = CursorAfterName("list", "name");
  CHECK(ToJson(Must(OpenCursor(cursor, "list", 1)).value().values.at(0)) == R"("name")");
  CHECK_FALSE(OpenCursor(cursor, "another list", 1));
  for (size_t i = 0; i < cursor.size(); ++i) {
    std::string changed = cursor;
    changed[i] = changed[i] == '7' ? '8' : '7';
    CHECK_FALSE(OpenCursor(changed, "list", 1));
    CHECK_FALSE(OpenCursor(cursor.substr(0, i + 1) + "0", "list", 1));
    CHECK_FALSE(DecodeCursor(cursor.substr(0, i)));
  }
}

TEST_CASE("a start drops an empty family with no definition, but never one that holds data") {
  TestDatabase database;
  Must(database.store().CreateFamily({"empty"}));
  const FamilyId full = Must(database.store().CreateFamily({"full"}));
  Tamper(database, [&](Transaction& transaction) { transaction.Put(full, "key", "value"); });
  database.Close();
  database.Open();
  Ids names;
  for (const FamilyInfo& family : database.store().Families()) {
    names.push_back(family.spec.collection);
  }
  CHECK_THAT(names, Catch::UnorderedEquals(Ids{"c", "full"}));
}

TEST_CASE("records in a newer format are refused") {
  TestDatabase database;
  const FamilyId family = database.reader().family;
  std::string definition = KeySchema::Begin(KeyKind::kDefinition);
  KeySchema::AppendId(definition, "c");
  Tamper(database, [&](Transaction& transaction) {
    transaction.Put(family, KeySchema::EntityKey("a"), "\x02 from the future");
    transaction.Put(kSystemFamily, definition, "\x02 from the future");
  });
  std::string buffer;
  CHECK(MustFail(database.reader().Get("a", buffer)).code() == Code::kUnsupportedFormat);
  database.Close();
  CHECK_THROWS_WITH(database.Open(), Catch::Contains("collection 'c'") && Catch::Contains("newer"));
}

TEST_CASE("A brief read gives a small page from memory, and would block for more") {
  TestDatabase database;
  database.AddIndex("n", R"({"fields":["n"]})");
  database.PutNumbered(3000);
  const auto briefly = [&](std::string_view where, size_t passes = 1) {
    CollectionReader reader = database.reader();
    reader.snapshot = ReadingBriefly(reader.snapshot, passes);
    return RunQuery(reader, {.filter = Must(ParseWhere(where))}, database->NewBudget());
  };
  CHECK(Must(briefly("n >= 10 && n < 30")).hits.size() == 20);
  CHECK(Must(briefly("_id >= '2000'")).hits.size() == 100);
  CHECK(MustFail(briefly("_id >= '2000'", 200)).code() == Code::kWouldBlock);
  CHECK(MustFail(briefly("other == 1")).code() == Code::kWouldBlock);

  database.Close();
  database.Open();
  CHECK(MustFail(briefly("n == 7")).code() == Code::kWouldBlock);
  CHECK(database.Ids(R"({"n":7})") == std::vector<std::string>{"0007"});
  CHECK(Must(briefly("n == 7")).hits.size() == 1);
}

}  // namespace
}  // namespace themis
