#include "core/filter/filter.h"

#include <algorithm>

#include "core/filter/path_values.h"
#include "tests/support/values.h"

namespace themis {
namespace {

using Catch::Contains;

Filter Parsed(std::string_view json) { return Must(ParseFilter(FromJson(json))); }

// The positions of the matching documents, which are also their ids, as in "02".
std::string Matching(const Filter& filter, std::string_view documents) {
  const Value list = FromJson(documents);
  std::string matching;
  for (size_t i = 0; i < list.view().size(); ++i) {
    const std::string id = std::to_string(i);
    if (filter.Matches({id, list.view().At(i)})) matching += id;
  }
  return matching;
}

void CheckRows(std::string_view documents,
               std::initializer_list<std::pair<std::string_view, std::string_view>> rows) {
  for (const auto& row : rows) {
    CAPTURE(row.first);
    CHECK(Matching(Parsed(row.first), documents) == row.second);
  }
}

TEST_CASE("Comparisons are exact and stay within a type") {
  CheckRows(R"([{"v":7},{"v":7.0},{"v":7.5},{"v":10},{"v":"7"},{},{"v":9007199254740993}])",
            {{R"({"v":7})", "01"},
             {R"({"v":{"$gt":7,"$lte":10}})", "23"},
             {R"({"v":{"$lt":"8"}})", "4"},
             {R"({"v":{"$ne":7}})", "23456"},
             {R"({"v":9007199254740992})", ""},
             {R"({"v":{"$in":[10,"7",null]}})", "345"},
             {R"({"v":{"$nin":[7,null]}})", "2346"},
             {R"({"v":{"$not":{"$gte":7.5}}})", "0145"},
             {R"({"v":{"$mod":[2,1]}})", "0126"},
             {R"({"v":{"$type":["double",2]}})", "124"},
             {R"({"$nor":[{"v":7},{"v":{"$exists":false}}]})", "2346"},
             {R"({"$or":[{"_id":3},{"_id":{"$in":[5,"6"]}}]})", "356"},
             {"{}", "0123456"}});
}

TEST_CASE("Null matches an absent field, but not an array with no object in it") {
  CheckRows(R"([{"p":{}},{"p":{"q":null}},{"p":{"q":0}},{"p":[]},{"p":[1]},{"p":[{"q":1},{}]},
                {"p":5}])",
            {{R"({"p.q":null})", "0156"},
             {R"({"p.q":{"$gte":null}})", "0156"},
             {R"({"p.q":{"$gt":null}})", ""},
             {R"({"p.q":{"$type":"null"}})", "1"},
             {R"({"p.q":{"$exists":true}})", "125"},
             {R"({"p.0.q":1})", "5"}});
}

TEST_CASE("An array matches as a whole or by any element") {
  CheckRows(R"([{"t":[4,5]},{"t":[5,4]},{"t":[4,4]},{"t":[[4,5]]},{"t":[]},{"t":[1,9]},{"t":4}])",
            {{R"({"t":[4,5]})", "03"},
             {R"({"t":4})", "0126"},
             {R"({"t.1":4})", "12"},
             {R"({"t":{"$all":[4,5]}})", "01"},
             {R"({"t":{"$all":[]}})", ""},
             {R"({"t":{"$size":2}})", "0125"},
             {R"({"t":{"$gt":4,"$lt":6}})", "015"},
             {R"({"t":{"$elemMatch":{"$gt":4,"$lt":6}}})", "01"},
             {R"({"t":{"$elemMatch":{"$elemMatch":{"$eq":5}}}})", "3"},
             {R"({"t":{"$elemMatch":{"$ne":4}}})", "0135"}});
}

TEST_CASE("$elemMatch holds its conditions to one element") {
  CheckRows(R"([{"l":[{"a":1,"b":2}]},{"l":[{"a":1},{"b":2,"_id":7}]},{"l":[3]},{"l":{"a":1}}])",
            {{R"({"l.a":1,"l.b":2})", "01"},
             {R"({"l":{"$elemMatch":{"a":1,"b":2}}})", "0"},
             {R"({"l":{"$elemMatch":{"a":{"$ne":1}}}})", "1"},
             {R"({"l":{"$elemMatch":{"_id":7}}})", "1"},
             {R"({"l":{"$all":[{"$elemMatch":{"a":1}},{"$elemMatch":{"b":2}}]}})", "01"},
             {R"({"l":{"b":2,"a":1}})", ""}});
}

TEST_CASE("Text operators match strings only") {
  CheckRows(R"([{"s":"Crème"},{"s":["x","crêpe"]},{"s":12},{"s":"a\nb"}])",
            {{R"({"s":{"$regex":"^cr.","$options":"i"}})", "01"},
             {R"({"s":{"$regex":"^b # note","$options":"mx"}})", "3"},
             {R"({"s":{"$regex":"\\u00e8"}})", "0"},
             {R"({"s":{"$contains":""}})", "013"},
             {R"({"s":{"$startsWith":"cr"}})", "1"},
             {R"({"s":{"$endsWith":"e"}})", "01"}});
}

TEST_CASE("A pattern's prefix is only what every match begins with") {
  const auto row = GENERATE(table<std::string, std::string>(
      {{"^abc", "abc"}, {"^ab?", "a"}, {"^aé*", "a"}, {"^a|b", ""}, {"ab", ""}, {"^ab.", "ab"}}));
  CHECK(Must(Pattern::Compile(std::get<0>(row))).prefix() == std::get<1>(row));
  CHECK(Must(Pattern::Compile("^abc", "i")).prefix().empty());
}

TEST_CASE("Patterns and paths that backtrack elsewhere finish here") {
  CHECK(!Must(Pattern::Compile("^(a+)+$")).Search(std::string(1 << 20, 'a') + "!"));
  std::string document = "1";
  std::string path = "0";
  for (int i = 0; i < 48; ++i) {
    document = fmt::format(R"({{"0":[{}]}})", document);
    path += ".0.0";
  }
  CHECK(Matching(Parsed("{\"" + path + "\":2}"), "[" + document + "]").empty());
}

TEST_CASE("A bad filter is refused with the name of what is wrong") {
  const auto row = GENERATE(table<std::string, std::string>({
      {R"({"a":{"$gte ":1}})", "is not an operator"},
      {R"({"a":{"$gt":1,"b":2}})", "\"b\" on \"a\""},
      {R"({"$where":"1"})", "$where"},
      {R"({"$or":[]})", "one or more"},
      {R"({"a":{"$in":1}})", "needs an array"},
      {R"({"a":{"$mod":[0,1]}})", "divisor"},
      {R"({"a":{"$regex":"(?=x"}})", "RE2"},
      {R"({"a":{"$options":"i"}})", "$regex beside"},
      {R"({"a":{"$type":"date"}})", "\"date\""},
      {R"({"a":{"$geoWithin":{}}})", "one of $box, $circle and $geometry"},
      {R"({"a.":1})", "empty part"},
      {R"({"_version":"1"})", "not a stored field"},
  }));
  CHECK_THAT(MustFail(ParseFilter(FromJson(std::get<0>(row)))).message(),
             Contains(std::get<1>(row)));
}

TEST_CASE("Terms and depth are limited in both languages") {
  const FilterLimits limits{.max_terms = 3};
  CHECK(ParseFilter(FromJson(R"({"a":{"$in":[1,2]},"b":1})"), limits));
  CHECK(!ParseFilter(FromJson(R"({"a":{"$in":[1,2,3]},"b":1})"), limits));
  CHECK(!ParseWhere("a && b && c && d", limits));
  const char opener = GENERATE('(', '!');
  CHECK_THAT(MustFail(ParseWhere(std::string(100'000, opener))).message(), Contains("nesting"));
  CHECK(!ParseWhere("a in " + std::string(100'000, '[')));
}

TEST_CASE("Patterns and regions can be refused before they are prepared") {
  const FilterLimits quick = {.allows_slow = false};
  CHECK(ParseFilter(FromJson(R"({"a":{"$gt":1}})"), quick));
  for (const char* slow : {R"({"a":{"$not":{"$regex":"("}}})", R"({"a":{"$geoWithin":{}}})"}) {
    CHECK(MustFail(ParseFilter(FromJson(slow), quick)).code() == Code::kWouldBlock);
  }
}

TEST_CASE("An expression gives the tree of its JSON form") {
  const auto row = GENERATE(table<std::string, std::string>({
      {"s == 'a' && (p > 100 || q <= -1.5) && r in ['b', \"a\"]",
       R"({"s":"a","$or":[{"p":{"$gt":100}},{"q":{"$lte":-1.5}}],"r":{"$in":["a","b"]}})"},
      {"a = 1 or b != null AND c == TRUE", R"({"$or":[{"a":1},{"b":{"$ne":null},"c":true}]})"},
      {"18 <= größe.0 && 'x' in tags", R"({"größe.0":{"$gte":18},"tags":"x"})"},
      {R"(`first name` startsWith 'O\'B"\u00e9')", R"({"first name":{"$startsWith":"O'B\"é"}})"},
      {R"(a matches '\d\b' && !exists(b))", R"({"a":{"$regex":"\\d\\b"},"b":{"$exists":false}})"},
      {"_id not in [7] && t == [4, 5]", R"({"_id":{"$nin":["7"]},"t":[4,5]})"},
  }));
  CAPTURE(std::get<0>(row));
  CHECK((Must(ParseWhere(std::get<0>(row))) == Parsed(std::get<1>(row))));
}

TEST_CASE("A bare field is true unless it is absent, null, false, zero or empty text") {
  CHECK(Matching(Must(ParseWhere("!d")),
                 R"([{},{"d":null},{"d":false},{"d":0},{"d":""},{"d":true},{"d":[]}])") == "01234");
}

TEST_CASE("An error in an expression points at its column") {
  const auto row = GENERATE(table<std::string, int64_t>({{"é == active", 6},
                                                         {"a == 1 &&", 10},
                                                         {"(a == 1", 8},
                                                         {"a == 'x", 6},
                                                         {"a & b", 3},
                                                         {"d > 2020-01-01", 5},
                                                         {"1 < a < 3", 7},
                                                         {"\"a\" == 1", 1},
                                                         {"a contains 5", 12},
                                                         {"", 1}}));
  const Error error = MustFail(ParseWhere(std::get<0>(row)));
  CAPTURE(error.message());
  CHECK(std::get<int64_t>(error.facts().at(0).value) == std::get<1>(row));
}

// Small documents over few names, so that paths often lead somewhere.
std::string RandomJson(RandomValues& random, int depth) {
  constexpr std::array<std::string_view, 7> kLeaves = {"1",     "2",  "2.0", "null",
                                                       "\"x\"", "[]", "{}"};
  const size_t kind = depth == 0 ? 0 : random.Below(3);
  if (kind == 0) return std::string(kLeaves[random.Below(kLeaves.size())]);
  const std::string first = RandomJson(random, depth - 1);
  const std::string second = RandomJson(random, depth - 1);
  return kind == 1 ? fmt::format("[{},{}]", first, second)
                   : fmt::format(R"({{"a":{},"{}":{}}})", first, random.Below(2), second);
}

TEST_CASE("The values that an index holds decide a comparison as the matcher does") {
  constexpr std::array<std::string_view, 5> kPaths = {"a", "a.a", "a.0", "a.1.a", "a.a.a"};
  constexpr std::array<std::string_view, 5> kOperators = {"$eq", "$lt", "$lte", "$gt", "$gte"};
  RandomValues random(1);
  std::vector<ValueView> values;
  for (int i = 0; i < 10'000; ++i) {
    const std::string json = fmt::format(R"({{"{}":{{"{}":{}}}}})", kPaths[i % 5],
                                         kOperators[i / 5 % 5], RandomJson(random, 0));
    const Filter filter = Parsed(json);
    if (filter.operand.view().is_array()) continue;
    const Value fields = FromJson("{\"a\":" + RandomJson(random, 3) + "}");
    const DocumentView document{"id", fields};
    const bool met_array = ExpandPath(document, filter.path, values);
    const bool indexed = std::any_of(values.begin(), values.end(),
                                     [&](ValueView value) { return filter.Accepts(value); });
    CAPTURE(json, ToJson(fields));
    REQUIRE((filter.Matches(document) ? indexed : met_array || !indexed));
  }
}

TEST_CASE("An array sorts by its least element, or descending by its greatest") {
  const Value fields = FromJson(R"({"a":[{"n":[3,9]},{"n":1}],"e":[]})");
  const auto sort_value = [&](std::string_view path, Direction direction) {
    return SortValue({"id", fields}, Must(FieldPath::Parse(path)), direction);
  };
  CHECK(sort_value("a.n", Direction::kAscending).AsInt() == 1);
  CHECK(sort_value("a.n", Direction::kDescending).AsInt() == 9);
  CHECK(sort_value("e", Direction::kAscending).missing());
  CHECK(sort_value("absent", Direction::kAscending).is_null());
}

}  // namespace
}  // namespace themis
