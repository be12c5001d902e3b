#include "core/database/schema/schema.h"

#include "tests/support/values.h"

namespace themis {
namespace {

using Catch::Contains;

Status Validated(std::string_view schema, std::string_view fields) {
  return Must(Schema::Compile(FromJson(schema))).Validate({"u1", FromJson(fields)});
}

TEST_CASE("Each keyword lets a fitting value through and stops another") {
  const auto row = GENERATE(table<std::string, std::string, std::string>({
      {R"({"type":["integer","null"]})", "7.0", "7.5"},
      {R"({"enum":[{"a":1,"b":2},3]})", R"({"b":2.0,"a":1})", "true"},
      {R"({"maximum":9007199254740992})", "9007199254740992", "9007199254740993"},
      {R"({"multipleOf":0.01})", "19.99", "19.995"},
      {R"({"multipleOf":250})", "1e30", "100"},
      {R"({"maxLength":2,"pattern":"^🦉"})", R"("🦉é")", R"("🦉éa")"},
      {R"({"items":[true],"additionalItems":{"const":1}})", "[0,1]", "[0,2]"},
      {R"({"uniqueItems":true,"contains":{"const":1}})", "[1,true]", "[1,2,1.0]"},
      {R"({"patternProperties":{"^x":true},"additionalProperties":false})", R"({"xy":1})",
       R"({"y":1})"},
      {R"({"dependencies":{"a":["b"]}})", R"({"b":1})", R"({"a":1})"},
      {R"({"oneOf":[{"minimum":1},{"maximum":5}]})", "9", "3"},
      {R"({"if":{"type":"string"},"then":{"minLength":1},"else":false})", R"("a")", "1"},
      {R"({"$id":"http://h/a/b","items":{"$ref":"../n"},"definitions":{
            "n":{"$id":"/n","type":"number"}}})",
       "[1]", "[null]"},
      {R"({"required":["$binary"]})", R"({"$binary":"AA=="})", R"({"$vector":[1]})"},
  }));
  const std::string schema = R"({"properties":{"v":)" + std::get<0>(row) + "}}";
  CAPTURE(schema);
  CHECK(Validated(schema, "{\"v\":" + std::get<1>(row) + "}"));
  CHECK(!Validated(schema, "{\"v\":" + std::get<2>(row) + "}"));
}

TEST_CASE("A violation gives the JSON pointer of the value") {
  const Error error =
      MustFail(Validated(R"({"properties":{"a/b":{"items":{"$ref":"#"}},"n":{"minimum":0}}})",
                         R"({"a/b":[{},{"n":-1}]})"));
  CHECK(error.code() == Code::kSchemaViolation);
  CHECK(std::get<std::string>(error.facts().at(0).value) == "/a~1b/1/n");
  CHECK(error.message() == "/a~1b/1/n must be at least 0, but is -1 (schema at #/properties/n)");
}

TEST_CASE("A schema sees the id only if it names it") {
  CHECK(Validated(R"({"additionalProperties":false})", "{}"));
  CHECK(Validated(R"({"required":["_id"],"properties":{"_id":{"pattern":"^u"}}})", "{}"));
  CHECK(!Validated(R"({"allOf":[{"properties":{"_id":{"pattern":"^x"}}}]})", "{}"));
}

TEST_CASE("A schema that cannot be enforced is refused") {
  const auto row = GENERATE(table<std::string, std::string>({
      {R"({"$ref":"other.json"})", "never fetched"},
      {R"({"$ref":"#/definitions/none"})", "has no"},
      {R"({"not":{"$ref":"#"}})", "loop"},
      {R"({"properties":{"a":{"type":"text"}}})", "#/properties/a/type"},
      {R"({"required":true})", "field names"},
      {R"json({"pattern":"(?!a)"})json", "RE2"},
      {R"({"prefixItems":[]})", "draft 7"},
      {R"({"$schema":"https://json-schema.org/draft/2020-12/schema"})", "draft 7"},
  }));
  CHECK_THAT(MustFail(Schema::Compile(FromJson(std::get<0>(row)))).message(),
             Contains(std::get<1>(row)));
}

TEST_CASE("A schema that takes exponential time is cut off") {
  const std::string schema = R"({"additionalProperties":{"allOf":[{"$ref":"#"},{"$ref":"#"}]}})";
  std::string fields = "{}";
  for (int i = 0; i < 60; ++i) fields = fmt::format(R"({{"a":{}}})", fields);
  CHECK_THAT(MustFail(Validated(schema, fields)).message(), Contains("too many steps"));
}

}  // namespace
}  // namespace themis
