#include "api/routes/openapi.h"

#include <array>
#include <cctype>
#include <nlohmann/json.hpp>

namespace themis {
namespace {

constexpr std::string_view kComponents = R"({
  "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
  "responses": {"Problem": {
    "description": "An error",
    "content": {"application/problem+json": {"schema": {
      "type": "object",
      "required": ["status", "code", "title", "detail"],
      "properties": {
        "status": {"type": "integer"},
        "code": {"type": "string"},
        "title": {"type": "string"},
        "detail": {"type": "string"}}}}}}}})";

Json Parameters(const Route& route) {
  Json parameters = Json::array();
  const auto add = [&](std::string_view name, bool in_path) {
    Json& parameter = parameters.emplace_back();
    parameter["name"] = name;
    parameter["in"] = in_path ? "path" : "query";
    parameter["required"] = in_path;
    parameter["schema"]["type"] = "string";
  };
  for (std::string_view rest = route.pattern; rest.find('{') != std::string_view::npos;) {
    rest.remove_prefix(rest.find('{') + 1);
    add(rest.substr(0, rest.find('}')), true);
  }
  for (const std::string_view name : route.parameters) add(name, false);
  return parameters;
}

Json Operation(const Route& route) {
  constexpr std::array kScopes = {"server", "collection", "handler"};
  Json operation;
  operation["summary"] = route.summary;
  operation["x-role"] = RoleName(route.role);
  operation["x-scope"] = kScopes.at(static_cast<size_t>(route.scope));
  operation["security"] = Json::array();
  if (route.role != Role::kPublic) operation["security"][0]["token"] = Json::array();
  operation["parameters"] = Parameters(route);
  if (route.body == Body::kJson) {
    operation["requestBody"]["content"]["application/json"]["schema"] = Json::object();
  } else if (route.body == Body::kStreamed) {
    operation["requestBody"]["content"]["*/*"]["schema"] = {{"type", "string"},
                                                            {"format", "binary"}};
  }
  operation["responses"]["2XX"]["description"] = "Success";
  operation["responses"]["default"]["$ref"] = "#/components/responses/Problem";
  return operation;
}

}  // namespace

Json DescribeRoutes(const RouteTable& routes) {
  Json document;
  document["openapi"] = "3.0.3";
  document["info"] = {{"title", "ThemisDB"}, {"version", THEMISDB_VERSION}};
  for (const Route& route : routes.routes()) {
    std::string method(MethodName(route.method));
    for (char& letter : method) letter = static_cast<char>(std::tolower(letter));
    document["paths"][std::string(route.pattern)][method] = Operation(route);
  }
  document["components"] = Json::parse(kComponents);
  return document;
}

}  // namespace themis
