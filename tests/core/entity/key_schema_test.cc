#include "core/entity/key_schema.h"

#include "core/entity/compare.h"
#include "tests/support/values.h"

namespace themis {
namespace {

int Sign(int order) { return static_cast<int>(order > 0) - static_cast<int>(order < 0); }

std::string Encoded(ValueView value, Direction direction = Direction::kAscending) {
  std::string key;
  KeySchema::AppendValue(key, value, direction);
  return key;
}

bool Within(const KeySchema::Bounds& bounds, const std::string& key) {
  return bounds.begin <= key && key < bounds.end;
}

TEST_CASE("Values and their keys sort in MongoDB's order") {
  const Value ascending = FromJson(R"([null, -1e300, -9223372036854775808, -9223372036854775807,
      -0.5, 0, 5e-324, 7, 7.5, 9, 10, 9007199254740992.0, 9007199254740993, 9007199254740994.0,
      9223372036854775807, 9223372036854775808, 18446744073709551615, 18446744073709551616.0,
      "", "\u0000", "7", "a", "a\u0000", "a:b", "é", {}, {"b":1}, {"b":1,"a":1}, {"a":"x"},
      [], [4,4], [4,5], [5], {"$binary":"/w=="}, {"$binary":"AAA="}, {"$vector":[-1]},
      {"$vector":[1]}, {"$vector":[1,0]}, false, true])");
  ValueView previous;
  for (const ValueView value : ascending.view().elements()) {
    CAPTURE(ToJson(value));
    CHECK(Compare(previous, value) < 0);
    CHECK(Encoded(previous) < Encoded(value));
    previous = value;
  }
  CHECK(Encoded(FromJson("[7,0]")) == Encoded(FromJson("[7.0,-0.0]")));
}

TEST_CASE("Keys of random values sort as the values do, whatever follows them") {
  const uint64_t seed = GENERATE(1, 2, 3);
  RandomValues random(seed);
  for (int i = 0; i < 10'000; ++i) {
    const Value a = random.Next(i % 3);
    const Value b = random.Next(i % 3);
    const int order = Sign(Compare(a, b));
    CAPTURE(seed, ToJson(a), ToJson(b));
    const std::string after_a = order == 0 ? "" : std::string(random.Below(2), '\xff');
    const std::string after_b = order == 0 ? "" : std::string(random.Below(2), '\0');
    REQUIRE(Sign((Encoded(a) + after_a).compare(Encoded(b) + after_b)) == order);
    REQUIRE(Sign((Encoded(a, Direction::kDescending) + after_a)
                     .compare(Encoded(b, Direction::kDescending) + after_b)) == -order);
    REQUIRE(Within(KeySchema::RankBounds(a), Encoded(b)) == (RankOf(a) == RankOf(b)));
    if (a.view().is_string() && b.view().is_string()) {
      REQUIRE(Within(KeySchema::StringPrefixBounds(a.view().AsString()), Encoded(b)) ==
              b.view().AsString().starts_with(a.view().AsString()));
    }
  }
}

TEST_CASE("A key reads back as its parts") {
  RandomValues random(4);
  for (int i = 0; i < 3000; ++i) {
    const Value value = i == 0 ? Value() : random.Next();
    std::string key = KeySchema::Begin(KeyKind::kIndex, i);
    KeySchema::AppendValue(key, value, i % 2 == 0 ? Direction::kAscending : Direction::kDescending);
    KeySchema::AppendValue(key, value);
    KeySchema::AppendId(key, "b:c");
    CAPTURE(ToJson(value));
    KeyReader reader(std::string_view(key).substr(1));
    REQUIRE(reader.ReadOwner() == i);
    REQUIRE(Equal(reader.ReadValue().value_or(Value::String("unreadable")), value));
    REQUIRE(reader.ReadId() == "b:c");
  }
}

TEST_CASE("Keys are described for people") {
  CHECK(KeySchema::Describe(KeySchema::EntityKey("alice"), "users") == "entity:users:alice");
  std::string key = KeySchema::Begin(KeyKind::kIndex, 3);
  KeySchema::AppendValue(key, Value::Int(30));
  KeySchema::AppendId(key, "alice");
  CHECK(KeySchema::Describe(key, "users", [](uint32_t) { return "age"; }) ==
        "idx:users:age:30:alice");
  CHECK(KeySchema::Describe(KeySchema::EntityKey("a\n"), "c") == "entity:c:a\\x0a");
  CHECK(KeySchema::Describe("\x7f\xff", "c") == "0x7fff");
}

}  // namespace
}  // namespace themis
