#include <array>
#include <functional>
#include <string>
#include <utility>
#include <vector>

#include "api/routes/data_routes.h"
#include "api/routes/parameters.h"
#include "api/routes/preconditions.h"
#include "api/routes/replies.h"
#include "core/base/enum_names.h"
#include "core/entity/json.h"
#include "core/entity/members.h"
#include "core/entity/value_builder.h"

namespace themis {
namespace {

constexpr std::array<std::string_view, 6> kActionNames = {"insert", "put",   "patch",
                                                          "delete", "check", "restore"};
constexpr std::array kActions = {Action::kInsert, Action::kPut,   Action::kPatch,
                                 Action::kDelete, Action::kCheck, Action::kRestore};

Result<std::optional<VersionSet>> IfVersion(ValueView member) {
  if (!IsGiven(member)) return std::nullopt;
  std::optional<Version> version;
  if (member.is_string()) version = ParseVersion(member.AsString());
  if (member.is_integer()) version = ParseVersion(ToJson(member));
  if (version) return VersionSet{.versions = {*version}};
  return Error(Code::kInvalidRequest, "'if_version' must be a document's '_version', not {}",
               Excerpt(member));
}

// A member that an operation needs must be there, and any other must not.
Result<ValueView> Payload(ValueView given, std::string_view name, bool needed) {
  const ValueView member = given.Find(name);
  if (IsGiven(member) == needed) return member;
  return Error(Code::kInvalidRequest, "the op {} {} '{}'", Excerpt(given.Find("op")),
               needed ? "needs" : "takes no", name);
}

Result<Operation> ParseOperation(ValueView given, const Request& request,
                                 const DatabaseOptions& options) {
  THEMIS_TRY(
      CheckMembers(given, "an operation",
                   {"op", "collection", "id", "document", "patch", "if_version", "soft", "purge"}));
  THEMIS_ASSIGN(const std::optional<std::string_view> op, StringMember(given, "op"));
  THEMIS_ASSIGN(const size_t position, FindName("op", kActionNames, op.value_or("")));
  Operation operation = {.action = kActions[position]};
  THEMIS_ASSIGN(const std::optional<std::string_view> collection,
                StringMember(given, "collection"));
  if (!collection) return Error(Code::kInvalidRequest, "an operation needs 'collection'");
  THEMIS_TRY(request.access->RequireCollection(*collection));
  operation.collection = *collection;
  if (const ValueView id = given.Find("id"); IsGiven(id)) {
    THEMIS_ASSIGN(operation.id, IdFromValue(id));
  }
  THEMIS_ASSIGN(operation.if_match, IfVersion(given.Find("if_version")));

  const bool is_whole = operation.action == Action::kInsert || operation.action == Action::kPut;
  THEMIS_ASSIGN(const ValueView fields, Payload(given, "document", is_whole));
  THEMIS_ASSIGN(const ValueView patch, Payload(given, "patch", operation.action == Action::kPatch));
  if (is_whole) {
    THEMIS_ASSIGN(Document document, MakeDocument(Value(fields), options.document));
    THEMIS_TRY(SetDocument(operation, std::move(document)));
  } else if (operation.action == Action::kPatch) {
    THEMIS_ASSIGN(operation.patch, Patch::Parse(patch));
  }
  THEMIS_ASSIGN(const Action deletion, DeletionOf(request, given));
  if (operation.action == Action::kDelete) {
    operation.action = deletion;
  } else if (deletion != Action::kDelete) {
    return Error(Code::kInvalidRequest, "only the op 'delete' takes 'soft' or 'purge'");
  }
  if (operation.id.empty() && operation.action != Action::kInsert) {
    return Error(Code::kInvalidRequest, "the op '{}' needs 'id'", kActionNames[position]);
  }
  return operation;
}

Result<Response> BatchReply(Result<WriteResult> written) {
  THEMIS_ASSIGN(const WriteResult result, std::move(written));
  std::vector<Value> results;
  results.reserve(result.outcomes.size());
  ValueBuilder item;
  for (const Outcome& outcome : result.outcomes) {
    item.BeginObject().Key("_id").String(outcome.id);
    item.Key("_version").String(std::to_string(outcome.version));
    if (outcome.effect == Effect::kCreated) item.Key("created").Bool(true);
    if (outcome.effect == Effect::kDeleted) item.Key("deleted").Bool(true);
    results.push_back(item.End().Finish());
  }
  return ObjectReply()
      .String("version", std::to_string(result.version))
      .Values("results", results)
      .Finish(result.version);
}

// The objects two levels down, as in {"operations":[{…},{…}]}. It is far quicker than parsing.
size_t CountOperations(std::string_view json) {
  size_t count = 0;
  int64_t depth = 0;
  bool in_string = false;
  for (size_t at = 0; at < json.size(); ++at) {
    const char c = json[at];
    if (c == '\\') ++at;
    if (c == '"') in_string = !in_string;
    if (in_string) continue;
    if (c == '{' && depth == 2) ++count;
    if (c == '{' || c == '[') ++depth;
    if (c == '}' || c == ']') --depth;
  }
  return count;
}

Status Batch(Database& database, const Request& request, const Responder& responder) {
  constexpr size_t kSlowToParseBytes = 8 << 20;
  if (request.body.size() > kSlowToParseBytes) {
    THEMIS_TRY(CheckBatchSize(CountOperations(request.body), database.options()));
  }
  THEMIS_ASSIGN(const Value body, ParseBody(request, database.options()));
  THEMIS_TRY(CheckMembers(body, "a batch", {"operations"}));
  const ValueView operations = body.view().Find("operations");
  if (!operations.is_array()) {
    return Error(Code::kInvalidRequest, "a batch needs 'operations', an array");
  }
  THEMIS_TRY(CheckBatchSize(operations.size(), database.options()));
  WriteRequest write = {.may_weaken = MayWeaken(request)};
  THEMIS_ASSIGN(write.concern, WriteConcernParameter(request));
  write.operations.reserve(operations.size());
  for (const ValueView given : operations.elements()) {
    Result<Operation> operation = ParseOperation(given, request, database.options());
    if (!operation) {
      return operation.error().With("operation", static_cast<int64_t>(write.operations.size()));
    }
    write.operations.push_back(std::move(*operation));
  }
  database.Write(std::move(write), [responder](Result<WriteResult> written) {
    responder.Send(BatchReply(std::move(written)));
  });
  return {};
}

}  // namespace

void AddBatchRoutes(RouteTable& routes, Database& database) {
  routes.Add({.method = Method::kPost,
              .pattern = "/api/v1/batch",
              .summary = "Write to any collections, all or nothing",
              .role = Role::kWrite,
              .scope = Scope::kHandler,
              .parameters = {"write_concern"},
              .body = Body::kJson,
              .run = Run::kInline,
              .async_handler = std::bind_front(Batch, std::ref(database))});
}

}  // namespace themis
