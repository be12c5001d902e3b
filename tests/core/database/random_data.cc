#include "tests/core/database/random_data.h"

#include <fmt/format.h>

#include <map>

namespace themis {
namespace {

using Members = std::map<std::string, std::string>;

std::string ObjectOf(const Members& members) {
  std::vector<std::string> texts;
  for (const auto& [name, value] : members) texts.push_back(fmt::format(R"("{}":{})", name, value));
  return fmt::format("{{{}}}", fmt::join(texts, ","));
}

}  // namespace

template <typename Make>
std::string RandomData::ArrayOf(int count, Make make) {
  std::vector<std::string> elements(count);
  for (std::string& element : elements) element = make();
  return fmt::format("[{}]", fmt::join(elements, ","));
}

std::string RandomData::OneOf(std::initializer_list<std::string_view> choices) {
  return std::string(choices.begin()[Below(static_cast<int>(choices.size()))]);
}

std::string RandomData::Id() { return OneOf({"", "a", "a:", "b/"}) + std::to_string(Below(500)); }

std::string RandomData::Scalar() {
  return OneOf({"null",
                "true",
                "false",
                "0",
                "-0.0",
                "1",
                "1",
                "1",
                "1.0",
                "2",
                "2.5",
                "-3",
                "9007199254740993",
                "9007199254740992.0",
                R"("")",
                R"("a")",
                R"("a")",
                R"("a:b")",
                R"("a\u0000")",
                R"("ab")",
                R"("1")",
                R"("é")"});
}

std::string RandomData::Anything(int depth) {
  const int kind = depth == 0 ? 9 : Below(10);
  if (kind < 4) return ArrayOf(Below(4), [&] { return Anything(depth - 1); });
  if (kind == 4) return ObjectOf({{OneOf({"x", "0"}), Anything(depth - 1)}});
  if (kind == 5 && Below(3) == 0) return OneOf({R"({"$binary":"AAE="})", R"({"$vector":[1]})"});
  return Scalar();
}

std::string RandomData::Object() {
  Members members;
  if (Below(4) > 0) members["x"] = Anything(1);
  if (Below(4) > 0) members["y"] = Scalar();
  return Below(8) == 0 ? Anything() : ObjectOf(members);
}

std::string RandomData::Document(int64_t unix_seconds) {
  Members members;
  for (const std::string name : {"a", "b", "n", "m"}) {
    if (Below(8) > 0) members[name] = name == "m" ? Anything() : Operand(name);
  }
  if (Below(8) > 0)
    members["o"] = Below(2) == 0 ? Object() : ArrayOf(Below(3), [&] { return Object(); });
  if (Below(4) == 0) members["e"] = std::to_string(unix_seconds + Below(100));
  return ObjectOf(members);
}

std::string RandomData::Path() {
  return OneOf({"a", "a", "a", "b", "b", "n", "n", "m", "m", "m.0", "m.x", "o.x", "o.y", "_id"});
}

std::string RandomData::Operand(std::string_view path) {
  if (path == "_id") return fmt::format(R"("{}")", Id());
  if (path == "n") return std::to_string(Below(300));
  return path == "a" || path == "b" || Below(3) > 0 ? Scalar() : Anything();
}

std::string RandomData::Operator(std::string_view path) {
  const auto operand = [&] { return Operand(path); };
  Members members;
  for (int i = Below(4) == 0 ? 2 : 1; i > 0; --i) {
    const std::string name =
        OneOf({"$eq",     "$eq",   "$eq",         "$eq",    "$in",  "$in",       "$in",
               "$gt",     "$gte",  "$lt",         "$lte",   "$ne",  "$nin",      "$all",
               "$exists", "$size", "$startsWith", "$regex", "$not", "$elemMatch"});
    std::string& value = members[name];
    if (name == "$in" || name == "$nin" || name == "$all") {
      value = ArrayOf(Below(20) == 0 ? 90 : Below(4), operand);
    } else if (name == "$exists") {
      value = OneOf({"true", "true", "false"});
    } else if (name == "$size") {
      value = std::to_string(Below(3));
    } else if (name == "$startsWith" || name == "$regex") {
      value = OneOf({R"("")", R"("a")", R"("a:")", R"("^a")", R"("^a:?")", R"("^ab|1")"});
    } else {
      value = name == "$not" || name == "$elemMatch" ? Operator(path) : operand();
    }
  }
  return ObjectOf(members);
}

std::string RandomData::Filter(int depth) {
  Members members;
  for (int i = Below(12) == 0 ? 0 : 1 + Below(2); i > 0; --i) {
    const int kind = Below(12);
    if (kind < 3 && depth > 0) {
      const std::string name = OneOf({"$or", "$or", "$or", "$and", "$nor"});
      members[name] = ArrayOf(1 + Below(3), [&] { return Filter(depth - 1); });
    } else if (kind == 3) {
      const std::string inner = OneOf({"x", "y"});
      members["o"] = ObjectOf({{"$elemMatch", ObjectOf({{inner, Operator(inner)}})}});
    } else {
      const std::string path = Path();
      members[path] = Operator(path);
    }
  }
  return ObjectOf(members);
}

std::vector<std::string> RandomData::Sort() {
  std::vector<std::string> names(Below(3));
  const std::string usual_sign = OneOf({"", "-"});
  for (std::string& name : names) {
    name = Below(4) == 0 ? OneOf({"", "-"}) : usual_sign;
    name += Path();
  }
  if (Below(5) == 0) names.emplace_back("-_id");
  return names;
}

}  // namespace themis
