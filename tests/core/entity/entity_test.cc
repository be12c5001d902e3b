#include "core/entity/compare.h"
#include "core/entity/document.h"
#include "core/entity/projection.h"
#include "tests/support/values.h"

namespace themis {
namespace {

using Catch::Contains;

std::string Reprinted(std::string_view json) { return ToJson(FromJson(json)); }

std::string Refusal(std::string_view json) { return MustFail(ParseDocument(json)).message(); }

TEST_CASE("Any value comes back from its JSON with the same bytes") {
  const uint64_t seed = GENERATE(1, 2, 3);
  RandomValues random(seed);
  for (int i = 0; i < 3000; ++i) {
    const Value value = random.Next();
    const std::string json = ToJson(value);
    CAPTURE(seed, json);
    REQUIRE(CheckWellFormed(value, 3));
    REQUIRE((FromJson(json) == value));
  }
}

TEST_CASE("A byte is escaped wherever it is in a text of any length") {
  const auto [byte, escape] = GENERATE(table<char, std::string>(
      {{'"', "\\\""}, {'\\', "\\\\"}, {'\n', "\\n"}, {'\x1f', "\\u001f"}, {' ', " "}}));
  std::vector<size_t> sizes = {2045, 2046, 2047, 2048, 5000};
  for (size_t size = 1; size < 140; ++size) sizes.push_back(size);
  for (const size_t size : sizes) {
    for (size_t at = 0; at < size; ++at) {
      const std::string before(at, 'a');
      const std::string after(size - at - 1, '\x7f');
      if (ToJson(ValueView::String(fmt::format("{}{}{}", before, byte, after))) !=
          fmt::format("\"{}{}{}\"", before, escape, after)) {
        FAIL("wrong at " << at << " of " << size);
      }
    }
  }
  CHECK(ToJson(ValueView::String("")) == R"("")");
}

TEST_CASE("The stored form is the documented one") {
  CHECK(ToHex(FromJson(R"({"a":-2,"b":["x",null]})").view().payload()) ==
        "02"
        "01611103"
        "016250050230017800");
}

TEST_CASE("Integers, code points and the order of fields are kept") {
  const std::string json = GENERATE(
      R"({"z":1,"a":"x","m":3})", "[9007199254740993,-9223372036854775808,18446744073709551615]",
      "[7.0,-0.0,1e+300,5e-324]", "[\"e\u0301\",\"\u00e9\",\"🦉\\u0000z\"]", R"({"":{},"e":[]})",
      R"([{"$binary":"AP8="},{"$binary":""},{"$vector":[0.1,-2.0]}])",
      R"([{"$binary":{"base64":"AA=="}},{"$vector":[1],"other":2}])");
  CHECK(Reprinted(json) == json);
}

TEST_CASE("A float32 that a double would round differently still comes back") {
  const std::array<float, 1> numbers = {7.038531e-26F};
  const Value vector = ValueBuilder().Vector(numbers).Finish();
  CHECK((FromJson(ToJson(vector)) == vector));
}

TEST_CASE("Of duplicate keys the last wins, in small objects and large") {
  CHECK(Reprinted(R"({"a":1,"b":2,"\u0061":{"c":3,"c":4}})") == R"({"a":{"c":4},"b":2})");
  std::string json = "{";
  for (int i = 0; i < 200; ++i) json += fmt::format("\"k{}\":{},", i % 100, i);
  json.back() = '}';
  const Value object = FromJson(json);
  CHECK(object.view().size() == 100);
  CHECK(object.view().Find("k7").AsInt() == 107);
}

TEST_CASE("Bad JSON is refused with its place and cause") {
  CHECK_THAT(Refusal("{\n \"é\": x}"), Contains("line 2, column 7"));
  CHECK_THAT(Refusal(R"({"a":"\ud83e"})"), Contains("surrogate"));
  CHECK_THAT(Refusal("{\"a\":\"\xff\"}"), Contains("column 7") && Contains("not UTF-8"));
  CHECK_THAT(Refusal(R"({"a":18446744073709551616})"), Contains("more than 64 bits"));
  CHECK_THAT(Refusal(R"({"a":1e999})"), Contains("out of range"));
  CHECK_THAT(Refusal("{} {}"), Contains("expected end of input"));
  CHECK_THAT(Refusal(""), Contains("no text"));
  CHECK_THAT(Refusal("[]"), Contains("must be a JSON object"));
  CHECK_THAT(Refusal(R"({"a":{"$binary":"A=A="}})"), Contains("not base64"));
  CHECK_THAT(Refusal(R"({"a":{"$vector":[1,1e39]}})"), Contains("element 1"));
}

TEST_CASE("Size and depth are limited exactly") {
  const auto nested = [](size_t depth) {
    return std::string(depth, '[') + std::string(depth, ']');
  };
  CHECK(ParseJson(nested(100)));
  CHECK_THAT(Refusal(nested(101)), Contains("nesting limit of 100"));
  CHECK_THAT(Refusal(nested(100'000)), Contains("nesting limit of 100"));
  CHECK_THAT(Refusal(std::string(100'000, '[')), Contains("nesting limit of 100"));
  CHECK(ParseDocument(R"({"a":"xy"})", {.max_bytes = 10}));
  CHECK(MustFail(ParseDocument(R"({"a":"xyz"})", {.max_bytes = 10})).code() == Code::kTooLarge);
  CHECK(!MakeDocument(FromJson(R"({"a":[[]]})"), {.max_depth = 2}));
}

TEST_CASE("A document gives up its id and drops what the server sets") {
  const Document document = Must(ParseDocument(R"({"a":1,"_version":"9","_id":7,"_x":2})"));
  CHECK(document.id == "7");
  std::string json;
  AppendDocumentJson(json, {"q\"", document.fields}, 12);
  AppendDocumentJson(json, {"e", BaseEntity()}, 1);
  CHECK(json == R"({"_id":"q\"","_version":"12","a":1,"_x":2}{"_id":"e","_version":"1"})");
  const std::string id = GENERATE(as<std::string>(), R"("")", R"("..")", "1.5", "null", "{}",
                                  '"' + std::string(513, 'x') + '"');
  CHECK_THAT(Refusal("{\"_id\":" + id + "}"), Contains("_id"));
}

TEST_CASE("A view of cut bytes stays inside them and is known to be malformed") {
  const Value value = FromJson(R"({"a":[1,2.5,"text",{"b":{"$vector":[1]}}],"c":300})");
  const std::string_view bytes = value.view().payload();
  for (size_t size = 0; size < bytes.size(); ++size) {
    const std::string cut(bytes.substr(0, size));
    CHECK(ValueView::Entity(cut).Find("c").missing());
    CHECK(!CheckWellFormed(ValueView::Entity(cut), 100));
  }
}

TEST_CASE("A projection keeps the named fields in the document's order") {
  const Value fields = FromJson(R"({"a":1,"b":{"c":2,"d":3},"l":[{"x":1,"y":2},5,{"y":3}],"s":4})");
  const auto project = [&](const std::vector<std::string>& paths) {
    return ToJson(Must(Projection::Parse(paths)).Apply(fields));
  };
  CHECK(project({"b.d", "a", "nothing"}) == R"({"a":1,"b":{"d":3}})");
  CHECK(project({"l.x", "s.x"}) == R"({"l":[{"x":1},{}]})");
  CHECK(project({"b.c", "b"}) == R"({"b":{"c":2,"d":3}})");
  CHECK(!Projection::Parse(std::vector<std::string>{"a..b"}));
}

}  // namespace
}  // namespace themis
