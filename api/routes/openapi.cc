#include "api/routes/openapi.h"

#include <yaml-cpp/yaml.h>

#include <array>
#include <cctype>
#include <nlohmann/json.hpp>

#include "api/routes/embedded_files.h"

namespace themis {
namespace {

// A scalar without quotes is a number, a boolean or null if JSON would read it so.
Json ScalarJson(const YAML::Node& node) {
  const bool plain = node.Tag() == "?";
  if (plain && Json::accept(node.Scalar())) return Json::parse(node.Scalar());
  return node.Scalar();
}

Json FromYaml(const YAML::Node& node) {
  if (node.IsScalar()) return ScalarJson(node);
  if (node.IsNull()) return {};
  Json json = node.IsMap() ? Json::object() : Json::array();
  for (const auto& item : node) {
    if (!node.IsMap()) {
      json.push_back(FromYaml(item));
      continue;
    }
    const std::string& key = item.first.Scalar();
    json[key] = FromYaml(item.second);
    if (key == "$ref" && !item.second.Scalar().starts_with('#')) {
      json[key] = "#/components/schemas/" + item.second.Scalar();
    }
  }
  return json;
}

// Moves a request's or reply's own `schema` and examples under the JSON media type.
void ExpandContent(Json& body) {
  for (const char* key : {"schema", "example", "examples"}) {
    if (!body.contains(key)) continue;
    Json value = std::move(body[key]);
    body.erase(key);
    body["content"]["application/json"][key] = std::move(value);
  }
}

// Each is the shared parameter of its name, overridden by what the operation says of it.
Json Parameters(const Route& route, const Json& shared, Json own) {
  Json parameters = Json::array();
  const auto add = [&](const std::string& name, const char* place) {
    Json parameter = {{"name", name}, {"in", place}};
    parameter.update(shared.value(name, Json::object()));
    parameter.update(own.value(name, Json::object()));
    if (parameter["in"] == "path") parameter["required"] = true;
    parameters.push_back(std::move(parameter));
    own.erase(name);
  };
  for (std::string_view rest = route.pattern; rest.find('{') != std::string_view::npos;) {
    rest.remove_prefix(rest.find('{') + 1);
    add(std::string(rest.substr(0, rest.find('}'))), "path");
  }
  for (const std::string_view name : route.parameters) add(std::string(name), "query");
  while (!own.empty()) add(std::string(own.begin().key()), "header");
  return parameters;
}

void Complete(const Route& route, const Json& shared_parameters, Json& operation) {
  constexpr std::array kScopes = {"server", "collection", "handler"};
  constexpr std::array kBodies = {"none", "whole", "streamed"};
  operation["summary"] = route.summary;
  operation["x-role"] = RoleName(route.role);
  operation["x-scope"] = kScopes.at(static_cast<size_t>(route.scope));
  operation["x-body"] = kBodies.at(static_cast<size_t>(route.body));
  operation["security"] = Json::array();
  if (route.role != Role::kPublic) operation["security"][0]["token"] = Json::array();
  operation["parameters"] =
      Parameters(route, shared_parameters, operation.value("parameters", Json::object()));
  if (operation.contains("requestBody")) ExpandContent(operation["requestBody"]);
  for (Json& response : operation["responses"]) {
    if (response.is_string()) {
      response = {{"$ref", "#/components/responses/" + response.get<std::string>()}};
    }
    ExpandContent(response);
  }
  operation["responses"]["default"]["$ref"] = "#/components/responses/Problem";
}

}  // namespace

Json DescribeRoutes(const RouteTable& routes) {
  Json document = Json::object();
  for (const EmbeddedFile& file : OpenApiFiles()) {
    Json part = FromYaml(YAML::Load(std::string(file.bytes)));
    if (part.contains("tag")) {
      for (Json& path : part["paths"]) {
        for (Json& operation : path) operation["tags"].push_back(part["tag"]["name"]);
      }
      document["tags"].push_back(part["tag"]);
      part.erase("tag");
    }
    document.update(part, /*merge_objects=*/true);
  }
  document["info"]["version"] = THEMISDB_VERSION;
  const Json shared_parameters = document["parameters"];
  document.erase("parameters");
  for (const Route& route : routes.routes()) {
    std::string method(MethodName(route.method));
    for (char& letter : method) letter = static_cast<char>(std::tolower(letter));
    Complete(route, shared_parameters, document["paths"][std::string(route.pattern)][method]);
  }
  return document;
}

}  // namespace themis
