#include "core/database/patch/patch.h"

#include "tests/support/values.h"

namespace themis {
namespace {

using Catch::Contains;

// The patched fields, or the error.
std::string Patched(std::string_view fields, std::string_view body) {
  const Result<Patch> patch = Patch::Parse(FromJson(body));
  if (!patch) return patch.error().ToString();
  const Result<BaseEntity> result = patch->Apply({"7", FromJson(fields)}, {.max_bytes = 100'000});
  return result ? ToJson(*result) : result.error().ToString();
}

TEST_CASE("A merge patch changes fields in place, adds at the end and removes with null") {
  CHECK(Patched(R"({"z":1,"a":{"b":1,"c":2},"m":[1],"s":"x"})",
                R"({"n":{"k":null},"a":{"b":null},"z":2,"m":[null],"s":{"t":1},"gone":null})") ==
        R"({"z":2,"a":{"c":2},"m":[null],"s":{"t":1},"n":{}})");
  CHECK(Patched(R"({"a":1})", R"({"_id":7,"_version":"3","$schema":"s"})") ==
        R"({"a":1,"$schema":"s"})");
}

TEST_CASE("A JSON Patch runs its operations in order") {
  CHECK(Patched(R"({"a":[1,2],"b":{"x":1,"y":2.0},"c/d":0})", R"([
      {"op":"test","path":"/b","value":{"y":2,"x":1}}, {"op":"test","path":"/_id","value":"7"},
      {"op":"add","path":"/a/1","value":5}, {"op":"remove","path":"/a/0"},
      {"op":"copy","from":"/a","path":"/a/-"}, {"op":"move","from":"/b/x","path":"/x"},
      {"op":"replace","path":"/c~1d","value":null}])") ==
        R"({"a":[5,2,[5,2]],"b":{"y":2.0},"c/d":null,"x":1})");
  CHECK(Patched(R"({"a":1})", R"([{"op":"replace","path":"","value":{"b":2}}])") == R"({"b":2})");
}

TEST_CASE("Update operators have MongoDB's meaning") {
  const auto row = GENERATE(table<std::string, std::string, std::string>({
      {R"({"l":[1]})", R"({"$set":{"a.b":null,"l.2.x":1}})",
       R"({"l":[1,null,{"x":1}],"a":{"b":null}})"},
      {R"({"a":1,"l":[1,2]})", R"({"$unset":{"a":"","l.0":1,"no.such":1}})", R"({"l":[null,2]})"},
      {R"({"i":9007199254740992,"d":1})", R"({"$inc":{"i":1,"d":0.5,"n":-2}})",
       R"({"i":9007199254740993,"d":1.5,"n":-2})"},
      {R"({"l":[1]})", R"({"$push":{"l":[2],"m":1}})", R"({"l":[1,[2]],"m":[1]})"},
      {R"({"l":[1,2]})", R"({"$push":{"l":{"$each":[8,9],"$position":-1,"$slice":-3}}})",
       R"({"l":[8,9,2]})"},
      {R"({"l":[1,1]})", R"({"$addToSet":{"l":{"$each":[1.0,2,2]}}})", R"({"l":[1,1,2]})"},
      {R"({"a":[1,5,9],"b":[{"k":1,"x":2},{"k":2}],"c":[1,[1]]})",
       R"({"$pull":{"a":{"$gte":5},"b":{"k":1},"c":1,"d":1}})",
       R"({"a":[1],"b":[{"k":2}],"c":[[1]]})"},
  }));
  CHECK(Patched(std::get<0>(row), std::get<1>(row)) == std::get<2>(row));
}

TEST_CASE("A patch that is malformed or does not fit says why") {
  const auto row = GENERATE(table<std::string, std::string>({
      {"5", "must be an object"},
      {R"({"_id":"8"})", "cannot change or remove the _id"},
      {R"({"$unset":{"_id":1}})", "cannot change or remove the _id"},
      {R"({"$set":{"a":1},"b":2})", "inside $set"},
      {R"({"$mul":{"n":2}})", "not an update operator"},
      {R"({"$set":{"a.b":1,"a-":1},"$inc":{"a":1}})", "overlap"},
      {R"({"$set":{"l.$.x":1}})", "positional"},
      {R"({"$set":{"s.x":1}})", "inside a string"},
      {R"({"$set":{"l.999999999":1}})", "too far"},
      {R"({"$set":{"q.$binary":"!!"}})", "not base64"},
      {R"({"$inc":{"s":1}})", "not a number"},
      {R"({"$inc":{"n":1}})", "does not fit 64 bits"},
      {R"({"$push":{"s":1}})", "not an array"},
      {R"([{"op":"test","path":"/s","value":"y"}])", "operation 0: the test failed"},
      {R"([{"op":"move","from":"/l","path":"/l/0"}])", "into itself"},
      {R"([{"op":"add","path":"","value":[]}])", "must stay an object"},
  }));
  CHECK_THAT(Patched(R"({"s":"x","l":[],"n":18446744073709551615})", std::get<0>(row)),
             Contains(std::get<1>(row)));
}

TEST_CASE("A patch cannot grow a document past its limits") {
  std::string doubling = "[";
  for (int i = 0; i < 60; ++i) doubling += R"({"op":"copy","from":"/l","path":"/l/-"},)";
  doubling.back() = ']';
  CHECK_THAT(Patched(R"({"l":[]})", doubling), Contains("too_large"));
  std::string path = "a";
  for (int i = 0; i < 100; ++i) path += ".a";
  CHECK_THAT(Patched("{}", R"({"$set":{")" + path + R"(":1}})"), Contains("nesting limit"));
}

}  // namespace
}  // namespace themis
