#include <algorithm>
#include <unordered_map>
#include <unordered_set>

#include "core/database/schema/schema_rules.h"
#include "core/database/schema/schema_uri.h"
#include "core/entity/compare.h"
#include "core/entity/document.h"
#include "core/entity/field_path.h"
#include "core/entity/json.h"
#include "core/entity/json_pointer.h"

namespace themis {
namespace {

constexpr size_t kMaxRules = 20'000;
// Each subschema keeps its pointer and its URI, so their length multiplies.
constexpr size_t kMaxNameBytes = 4096;
constexpr size_t kMaxPatternInstructions = 1'000'000;
// How many rules may follow one another on the same value, which bounds the validator's stack.
constexpr size_t kMaxChain = 32;
constexpr std::string_view kDefaultBase = "schema:///root";

template <typename Member>
using Keywords = std::initializer_list<std::pair<std::string_view, Member>>;

// The member of a rule that a keyword fills, or null.
template <typename Member>
Member* Slot(std::string_view keyword, Keywords<Member*> keywords) {
  for (const auto& [name, member] : keywords) {
    if (name == keyword) return member;
  }
  return nullptr;
}

bool IsAnyOf(std::string_view text, std::initializer_list<std::string_view> names) {
  return std::find(names.begin(), names.end(), text) != names.end();
}

Error Fault(std::string_view place, std::string_view cause) {
  return {Code::kInvalidRequest, "schema at #{}: {}", place, cause};
}

Status Require(bool holds, std::string_view place, std::string_view what, ValueView value) {
  if (holds) return {};
  return Fault(place, fmt::format("it must be {}, but is {}", what, Excerpt(value)));
}

Status RequireNames(std::string_view place, ValueView list) {
  bool names = list.is_array();
  for (const ValueView name : list.elements()) names = names && name.is_string();
  return Require(names, place, "an array of field names", list);
}

Status ReadTypes(Rule& rule, std::string_view place, ValueView types) {
  std::vector<ValueView> names;
  for (const ValueView name : types.elements()) names.push_back(name);
  if (names.empty()) names.push_back(types);
  rule.type = types;
  rule.type_bits = 0;
  for (const ValueView name : names) {
    const auto* found = std::find(kJsonTypeNames.begin(), kJsonTypeNames.end(), name.AsString());
    THEMIS_TRY(Require(name.is_string() && found != kJsonTypeNames.end(), place,
                       "null, boolean, integer, number, string, array or object", name));
    rule.type_bits |= 1U << (found - kJsonTypeNames.begin());
  }
  return {};
}

Status ReadNumber(Rule& rule, std::string_view keyword, std::string_view place, ValueView value) {
  if (auto* bound = Slot<ValueView>(keyword, {{"minimum", &rule.minimum},
                                              {"maximum", &rule.maximum},
                                              {"exclusiveMinimum", &rule.exclusive_minimum},
                                              {"exclusiveMaximum", &rule.exclusive_maximum}})) {
    *bound = value;
    return Require(value.is_number(), place, "a number", value);
  }
  if (auto* count = Slot<size_t>(keyword, {{"minLength", &rule.length.min},
                                           {"maxLength", &rule.length.max},
                                           {"minItems", &rule.items.min},
                                           {"maxItems", &rule.items.max},
                                           {"minProperties", &rule.fields.min},
                                           {"maxProperties", &rule.fields.max}})) {
    const int64_t number = value.ToInt64().value_or(-1);
    *count = number;
    return Require(number >= 0, place, "a whole number from 0 up", value);
  }
  if (keyword != "multipleOf") return {};
  rule.multiple_of = value;
  return Require(value.is_number() && value.AsDouble() > 0, place, "a number above 0", value);
}

// Keywords that hold no subschema. Unknown ones are annotations, as the standard says.
Status ReadAssertion(Rule& rule, std::string_view keyword, std::string_view place,
                     ValueView value) {
  if (keyword == "type") return ReadTypes(rule, place, value);
  if (keyword == "const") rule.constant = value;
  if (keyword == "enum") {
    rule.choices = value;
    for (const ValueView choice : value.elements()) rule.sorted_choices.push_back(choice);
    std::sort(rule.sorted_choices.begin(), rule.sorted_choices.end(), JsonLess());
    return Require(value.is_array(), place, "an array", value);
  }
  if (keyword == "required") {
    rule.required = value;
    return RequireNames(place, value);
  }
  if (keyword == "uniqueItems") {
    rule.unique_items = value.AsBool();
    return Require(value.is_bool(), place, "true or false", value);
  }
  // To pass over these would let documents in that the author meant to keep out.
  if (IsAnyOf(keyword, {"prefixItems", "unevaluatedItems", "unevaluatedProperties", "minContains",
                        "maxContains", "dependentRequired", "dependentSchemas", "$dynamicRef",
                        "$recursiveRef", "bsonType", "$jsonSchema"})) {
    return Fault(place, "JSON Schema draft 7 has no such keyword, so it would check nothing");
  }
  return ReadNumber(rule, keyword, place, value);
}

// The rules that apply to the same value as `rule`.
Rule::List InPlaceRules(const Rule& rule) {
  Rule::List rules = {rule.negated, rule.condition, rule.then, rule.otherwise};
  for (const Rule::List* list : {&rule.all_of, &rule.any_of, &rule.one_of}) {
    rules.insert(rules.end(), list->begin(), list->end());
  }
  for (const Rule::Dependency& dependency : rule.dependencies) rules.push_back(dependency.rule);
  std::erase(rules, nullptr);
  return rules;
}

class Compiler {
 public:
  explicit Compiler(SchemaRules& out) : out_(out) {}

  Status Run() {
    const ValueView draft = out_.source.view().Find("$schema");
    THEMIS_TRY(Require(draft.AsString().find("/draft/20") == std::string_view::npos, "/$schema",
                       "draft 7, http://json-schema.org/draft-07/schema#", draft));
    const Site root{out_.source, "", std::string(kDefaultBase)};
    named_.emplace(root.base + "#", root);
    THEMIS_TRY(Compile(root));
    while (!references_.empty()) {
      const Reference reference = std::move(references_.front());
      references_.pop_front();
      THEMIS_ASSIGN(const Site target, Locate(reference.site));
      THEMIS_ASSIGN(reference.rule->all_of.emplace_back(), Compile(target));
    }
    for (const Rule& rule : out_.rules) THEMIS_TRY(ChainLength(rule, 0));
    out_.names_id = NamesId(out_.rules.front());
    return {};
  }

 private:
  // A value in the schema, with the URI that references in it are relative to.
  struct Site {
    Site Child(std::string_view name, ValueView child) const {
      return {child, place + PointerStep(name), base};
    }

    ValueView value;
    std::string place;
    std::string base;
  };
  struct Reference {
    Rule* rule;
    Site site;
  };

  Result<const Rule*> Compile(Site site) {
    const ValueView schema = site.value;
    THEMIS_TRY(Require(schema.is_object() || schema.is_bool(), site.place,
                       "a schema (an object, true or false)", schema));
    if (const auto found = compiled_.find(site.place); found != compiled_.end()) {
      return found->second;
    }
    if (out_.rules.size() == kMaxRules) {
      return Fault("", fmt::format("it has more than {} subschemas", kMaxRules));
    }
    if (site.place.size() > kMaxNameBytes) {
      return Fault("", fmt::format("the path {} is longer than {} bytes", Excerpt(site.place),
                                   kMaxNameBytes));
    }
    Rule& rule = out_.rules.emplace_back();
    rule.place = site.place;
    rule.never = schema.type() == Type::kFalse;
    compiled_.emplace(rule.place, &rule);

    // In draft 7 a $ref hides the keywords beside it.
    const ValueView reference = schema.Find("$ref");
    if (reference.missing()) {
      THEMIS_TRY(Name(site));
    } else {
      references_.push_back({&rule, site.Child("$ref", reference)});
    }
    for (const auto [keyword, value] : schema.fields()) {
      if (reference.missing() || IsAnyOf(keyword, {"definitions", "$defs"})) {
        THEMIS_TRY(ReadKeyword(rule, keyword, site.Child(keyword, value)));
      }
    }
    // additionalItems counts only beside a list of items.
    if (!schema.Find("items").is_array()) {
      const auto items = compiled_.find(site.place + "/items");
      rule.other_items = reference.missing() && items != compiled_.end() ? items->second : nullptr;
    }
    return &rule;
  }

  static Result<SchemaUri> ReadUri(const Site& site) {
    std::optional<SchemaUri> uri = ResolveSchemaUri(site.base, site.value.AsString());
    THEMIS_TRY(Require(site.value.is_string() && uri && uri->resource.size() <= kMaxNameBytes,
                       site.place, "a URI of at most 4096 bytes", site.value));
    return std::move(uri).value_or(SchemaUri());
  }

  // Records a subschema's $id, which also becomes its base.
  Status Name(Site& site) {
    const ValueView id = site.value.Find("$id");
    if (id.missing()) return {};
    THEMIS_ASSIGN(const SchemaUri uri, ReadUri(site.Child("$id", id)));
    site.base = uri.resource;
    named_.emplace(uri.resource + "#" + uri.fragment, site);
    return {};
  }

  Result<Site> Locate(const Site& reference) {
    THEMIS_ASSIGN(const SchemaUri uri, ReadUri(reference));
    const bool is_pointer = uri.fragment.starts_with('/');
    if (!named_.contains(uri.resource + "#")) {
      return Fault(reference.place,
                   fmt::format("{} is outside this schema, and remote references are never "
                               "fetched; copy it into \"definitions\"",
                               Excerpt(reference.value)));
    }
    const auto found = named_.find(uri.resource + "#" + (is_pointer ? "" : uri.fragment));
    Site site = found == named_.end() ? Site() : found->second;
    THEMIS_ASSIGN(const auto tokens, ParseJsonPointer(is_pointer ? uri.fragment : ""));
    for (const std::string& token : tokens) {
      site = site.Child(token, site.value.is_array()
                                   ? site.value.At(ParseArrayIndex(token).value_or(SIZE_MAX))
                                   : site.value.Find(token));
    }
    if (!site.value.missing()) return site;
    return Fault(reference.place, fmt::format("the schema has no {}", Excerpt(reference.value)));
  }

  Status ReadKeyword(Rule& rule, std::string_view keyword, const Site& site) {
    const ValueView value = site.value;
    if (keyword == "items") {
      if (value.is_array()) return ReadList(site, rule.first_items);
      THEMIS_TRY(Compile(site));
      return {};
    }
    if (auto* list = Slot<Rule::List>(
            keyword, {{"allOf", &rule.all_of}, {"anyOf", &rule.any_of}, {"oneOf", &rule.one_of}})) {
      THEMIS_TRY(
          Require(value.is_array() && value.size() > 0, site.place, "an array of schemas", value));
      return ReadList(site, *list);
    }
    if (auto* child = Slot<const Rule*>(keyword, {{"not", &rule.negated},
                                                  {"if", &rule.condition},
                                                  {"then", &rule.then},
                                                  {"else", &rule.otherwise},
                                                  {"additionalItems", &rule.other_items},
                                                  {"contains", &rule.contains},
                                                  {"additionalProperties", &rule.other_properties},
                                                  {"propertyNames", &rule.property_names}})) {
      THEMIS_ASSIGN(*child, Compile(site));
      return {};
    }
    if (IsAnyOf(keyword,
                {"properties", "patternProperties", "dependencies", "definitions", "$defs"})) {
      THEMIS_TRY(Require(value.is_object(), site.place, "an object", value));
      for (const auto [name, member] : value.fields()) {
        THEMIS_TRY(ReadMember(rule, keyword, name, site.Child(name, member)));
      }
      return {};
    }
    if (keyword != "pattern") return ReadAssertion(rule, keyword, site.place, value);
    THEMIS_TRY(Require(value.is_string(), site.place, "a string", value));
    rule.pattern_source = value;
    THEMIS_ASSIGN(rule.pattern, ReadPattern(site.place, value.AsString()));
    return {};
  }

  Status ReadList(const Site& site, Rule::List& list) {
    for (const ValueView schema : site.value.elements()) {
      THEMIS_ASSIGN(const Rule* rule, Compile(site.Child(std::to_string(list.size()), schema)));
      list.push_back(rule);
    }
    return {};
  }

  Status ReadMember(Rule& rule, std::string_view keyword, std::string_view name, const Site& site) {
    if (keyword == "dependencies" && site.value.is_array()) {
      rule.dependencies.push_back({.name = name, .required = site.value});
      return RequireNames(site.place, site.value);
    }
    THEMIS_ASSIGN(const Rule* child, Compile(site));
    if (keyword == "dependencies") rule.dependencies.push_back({.name = name, .rule = child});
    if (keyword == "properties") rule.properties.emplace(name, child);
    if (keyword == "patternProperties") {
      THEMIS_ASSIGN(Pattern pattern, ReadPattern(site.place, name));
      rule.pattern_properties.push_back({std::move(pattern), child});
    }
    return {};
  }

  Result<Pattern> ReadPattern(std::string_view place, std::string_view source) {
    Result<Pattern> pattern = Pattern::Compile(source);
    if (!pattern) return Fault(place, pattern.error().message());
    pattern_instructions_ += pattern->size();
    if (pattern_instructions_ <= kMaxPatternInstructions) return pattern;
    return Fault(place, "the schema's patterns are too large together; simplify them");
  }

  // A loop of references is a chain with no end, so one limit catches both.
  Result<size_t> ChainLength(const Rule& rule, size_t before) {
    size_t& length = chain_lengths_[&rule];
    if (length == 0 && before <= kMaxChain) {
      size_t longest = 0;
      for (const Rule* next : InPlaceRules(rule)) {
        THEMIS_ASSIGN(const size_t rest, ChainLength(*next, before + 1));
        longest = std::max(longest, rest);
      }
      length = longest + 1;
    }
    if (before + length <= kMaxChain) return length;
    return Fault(rule.place, fmt::format("references loop here, or more than {} subschemas follow "
                                         "one another without going into a field or an element",
                                         kMaxChain));
  }

  static bool NamesId(const Rule& root) {
    std::unordered_set<const Rule*> seen;
    for (Rule::List waiting = {&root}; !waiting.empty();) {
      const Rule& rule = *waiting.back();
      waiting.pop_back();
      if (!seen.insert(&rule).second) continue;
      if (rule.properties.contains(kIdField)) return true;
      for (const ValueView name : rule.required.elements()) {
        if (name.AsString() == kIdField) return true;
      }
      for (const Rule* next : InPlaceRules(rule)) waiting.push_back(next);
    }
    return false;
  }

  SchemaRules& out_;
  std::unordered_map<std::string_view, const Rule*> compiled_;  // by place
  std::unordered_map<std::string, Site> named_;                 // by URI, always with a '#'
  std::deque<Reference> references_;
  std::unordered_map<const Rule*, size_t> chain_lengths_;
  size_t pattern_instructions_ = 0;
};

}  // namespace

Result<std::shared_ptr<const SchemaRules>> CompileSchemaRules(ValueView schema) {
  auto rules = std::make_shared<SchemaRules>();
  rules->source = Value(schema);
  THEMIS_TRY(Compiler(*rules).Run());
  return std::shared_ptr<const SchemaRules>(std::move(rules));
}

}  // namespace themis
