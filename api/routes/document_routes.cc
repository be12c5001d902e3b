#include <functional>
#include <string>
#include <utility>

#include "api/routes/data_routes.h"
#include "api/routes/parameters.h"
#include "api/routes/preconditions.h"
#include "api/routes/replies.h"
#include "core/entity/json.h"

namespace themis {
namespace {

constexpr std::string_view kDocuments = "/api/v1/collections/{collection}/documents";
constexpr std::string_view kDocument = "/api/v1/collections/{collection}/documents/{id}";

// Printing more would hold up the other connections of a network thread.
constexpr size_t kMaxInlineRecordBytes = size_t{256} << 10;

Response DocumentReply(const DocumentView& document, Version document_version, Version version) {
  Response response = {.version = version, .etag = document_version};
  const size_t stored_bytes = document.id.size() + document.fields.payload().size();
  response.body.reserve(stored_bytes + stored_bytes / 4 + 64);
  AppendDocumentJson(response.body, document, document_version);
  return response;
}

Result<Response> Get(const Database& database, const Request& request) {
  const std::string_view id = request.Segment("id");
  THEMIS_ASSIGN(const std::optional<Projection> projection, ProjectionParameter(request));
  THEMIS_ASSIGN(const bool meta, request.BoolParameter("meta", false));
  THEMIS_ASSIGN(const CollectionReader reader, ReaderFor(database, request));
  FieldTest wanted;
  if (projection) wanted = [&](std::string_view field) { return projection->Reads(field); };
  std::string record;
  THEMIS_ASSIGN(
      const std::optional<StoredDocument> document,
      reader.Get(id, record, request.may_block ? ReadMode::kNormal : ReadMode::kCacheOnly, wanted));
  if (!document) {
    THEMIS_TRY(CheckId(id));
    return NoSuchDocument(request.collection(), id);
  }
  if (!request.may_block && record.size() > kMaxInlineRecordBytes) {
    return Error(Code::kWouldBlock, "the document is large");
  }

  THEMIS_ASSIGN(const std::optional<VersionSet> if_match, IfMatch(request));
  THEMIS_ASSIGN(const std::optional<VersionSet> if_none_match, IfNoneMatch(request));
  if (if_match && !if_match->Contains(document->version)) {
    return VersionMismatch(id, document->version);
  }
  // A field that passes its time changes the document but not its version.
  if (if_none_match && if_none_match->Contains(document->version) && !document->trimmed) {
    return Response{.status = 304, .version = reader.version(), .etag = document->version};
  }
  if (meta) {
    return DocumentReply({id, WithMeta(Hit::Of(*document, projection))}, document->version,
                         reader.version());
  }
  if (!projection) return DocumentReply(*document, document->version, reader.version());
  return DocumentReply({id, projection->Apply(document->fields)}, document->version,
                       reader.version());
}

std::string LocationOf(std::string_view collection, std::string_view id) {
  std::string location = fmt::format("/api/v1/collections/{}/documents/", collection);
  for (const char c : id) {
    const bool plain = (c >= '0' && c <= '9') || (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') ||
                       std::string_view("-._~").find(c) != std::string_view::npos;
    if (plain) {
      location.push_back(c);
    } else {
      location += fmt::format("%{:02X}", static_cast<uint8_t>(c));
    }
  }
  return location;
}

Result<Response> WriteReply(std::string_view collection, Result<WriteResult> written) {
  THEMIS_ASSIGN(const WriteResult result, std::move(written));
  const Outcome& outcome = result.outcomes.front();
  if (outcome.error) return *outcome.error;
  if (outcome.effect == Effect::kDeleted) return NoContentReply(result.version);
  if (outcome.patched_fields) {
    return DocumentReply({outcome.id, *outcome.patched_fields}, outcome.version, result.version);
  }
  const bool created = outcome.effect == Effect::kCreated;
  Response response = ObjectReply()
                          .String("_id", outcome.id)
                          .String("_version", std::to_string(outcome.version))
                          .Finish(result.version, created ? 201 : 200);
  response.etag = outcome.version;
  if (created) response.headers.emplace_back("Location", LocationOf(collection, outcome.id));
  return response;
}

Status ReadBody(const Request& request, const DatabaseOptions& options, Operation& operation) {
  if (operation.action == Action::kRestore) return {};
  if (operation.action == Action::kDelete) {
    THEMIS_ASSIGN(operation.action, DeletionOf(request));
    return {};
  }
  if (const std::optional<std::string_view> header = request.Header("X-ThemisDB-Redundancy")) {
    Result<Value> rule = ParseJson(*header);
    if (!rule) return rule.error().Within("the header X-ThemisDB-Redundancy takes a rule as JSON");
    operation.redundancy = std::move(*rule);
  }
  if (request.body.empty()) {
    return Error(Code::kInvalidRequest, "the request has no body; send a JSON object");
  }
  if (operation.action == Action::kPatch) {
    THEMIS_ASSIGN(const Value patch, ParseBody(request, options));
    THEMIS_ASSIGN(operation.patch, Patch::Parse(patch));
    return {};
  }
  THEMIS_ASSIGN(Document document, ParseDocument(request.body, options.document));
  return SetDocument(operation, std::move(document));
}

Status Write(Database& database, Action action, const Request& request,
             const Responder& responder) {
  WriteRequest write = {.on_refusal = OnRefusal::kStop,
                        .return_patched_fields = true,
                        .may_weaken = MayWeaken(request)};
  THEMIS_ASSIGN(write.concern, WriteConcernParameter(request));
  Operation& operation = write.operations.emplace_back();
  operation.action = action;
  operation.collection = request.collection();
  if (action != Action::kInsert) {
    operation.id = request.Segment("id");
    THEMIS_TRY(CheckId(operation.id));
  }
  THEMIS_ASSIGN(operation.if_match, IfMatch(request));
  THEMIS_ASSIGN(operation.if_none_match, IfNoneMatch(request));
  THEMIS_TRY(ReadBody(request, database.options(), operation));
  database.Write(std::move(write), [responder, collection = std::string(request.collection())](
                                       Result<WriteResult> written) {
    responder.Send(WriteReply(collection, std::move(written)));
  });
  return {};
}

}  // namespace

void AddDocumentRoutes(RouteTable& routes, Database& database) {
  routes.Add({.pattern = kDocument,
              .summary = "Get a document",
              .role = Role::kRead,
              .scope = Scope::kCollection,
              .parameters = {"fields", "snapshot", "as_of", "include_deleted", "meta"},
              .run = Run::kInline,
              .handler = std::bind_front(Get, std::cref(database))});

  const auto add_write = [&](Method method, std::string_view pattern, Action action,
                             std::string_view summary) {
    Route route = {
        .method = method,
        .pattern = pattern,
        .summary = summary,
        .role = Role::kWrite,
        .scope = Scope::kCollection,
        .parameters = {"write_concern"},
        .body = action == Action::kDelete || action == Action::kRestore ? Body::kNone : Body::kJson,
        .run = Run::kInline,
        .async_handler = std::bind_front(Write, std::ref(database), action)};
    if (action == Action::kDelete) route.parameters = {"write_concern", "soft", "purge"};
    routes.Add(std::move(route));
  };
  add_write(Method::kPost, kDocuments, Action::kInsert, "Insert a document");
  add_write(Method::kPut, kDocument, Action::kPut, "Create or replace a document");
  add_write(Method::kPatch, kDocument, Action::kPatch,
            "Change a document by a merge patch, a JSON Patch or update operators");
  add_write(Method::kDelete, kDocument, Action::kDelete,
            "Delete a document, hide it, or erase it with its history");
  add_write(Method::kPost, "/api/v1/collections/{collection}/documents/{id}/restore",
            Action::kRestore, "Bring back a soft-deleted document");
}

}  // namespace themis
