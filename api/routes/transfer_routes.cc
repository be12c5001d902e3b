#include "api/routes/transfer_routes.h"

#include <array>

#include "api/routes/parameters.h"
#include "api/routes/replies.h"
#include "core/base/enum_names.h"
#include "core/base/text_decoding.h"
#include "core/database/transfer/export.h"
#include "core/database/transfer/import.h"
#include "core/entity/json.h"
#include "core/entity/value_builder.h"

namespace themis {
namespace {

constexpr size_t kReadBytes = size_t{256} << 10;
constexpr std::array<std::string_view, 2> kExportFormats = {"ndjson", "csv"};

Response ReportResponse(const ImportReport& report) {
  ValueBuilder json;
  json.BeginObject().Key("imported").Int(report.imported).Key("skipped").Int(report.skipped);
  json.Key("errors").BeginArray();
  for (const ImportReport::BadRecord& error : report.errors) {
    json.BeginObject().Key("line").Int(error.line).Key("detail").String(error.detail).End();
  }
  json.End().Key("warnings").BeginArray();
  for (const std::string& warning : report.warnings) json.String(warning);
  Response response = Response::Json(ToJson(json.End().End().Finish()));
  response.version = report.version;
  return response;
}

// The charset in Content-Type, unless it is one that clients send whatever the file holds.
std::string StatedCharset(const Request& request) {
  constexpr std::string_view kKey = "charset=";
  std::string_view name = request.Header("Content-Type").value_or("");
  const size_t key = name.find(kKey);
  if (key == std::string_view::npos) return {};
  name.remove_prefix(key + kKey.size());
  if (name.starts_with('"')) name.remove_prefix(1);
  name = name.substr(0, name.find_first_of("\"; "));
  for (const std::string_view habitual : {"utf-8", "utf8", "us-ascii", "iso-8859-1"}) {
    if (EqualsIgnoringCase(name, habitual)) return {};
  }
  return std::string(TextDecoder::Open(name) ? name : "");
}

Result<Response> ImportFile(Database& database, const Request& request) {
  THEMIS_ASSIGN(ImportOptions options, ParseImportOptions([&request](std::string_view name) {
                  return request.Parameter(name);
                }));
  THEMIS_ASSIGN(options.concern, WriteConcernParameter(request));
  options.may_weaken = MayWeaken(request);
  options.stop = request.stop;
  options.charset = StatedCharset(request);
  std::string buffer(kReadBytes, '\0');
  const auto read = [&]() -> Result<std::string_view> {
    THEMIS_ASSIGN(const size_t size, request.body_reader->Read(buffer));
    return std::string_view(buffer.data(), size);
  };
  THEMIS_ASSIGN(const ImportReport report,
                Import(database, request.collection(), read, std::move(options)));
  return ReportResponse(report);
}

// The documents that an export asks for, as a DocumentSet.
struct Selection {
  Status operator()(const DocumentVisitor& visit) const {
    THEMIS_ASSIGN(DocumentScan scan,
                  salvage ? database->Salvage(request->collection(), filter, request->stop)
                          : DocumentScan(reader, filter, request->stop));
    if (projection) scan.WantOnly([&](std::string_view field) { return projection->Reads(field); });
    while (true) {
      THEMIS_ASSIGN(const StoredDocument* document, scan.Next());
      if (document == nullptr) return {};
      if (meta) {
        THEMIS_TRY(visit(document->WithFields(WithMeta(Hit::Of(*document, projection)))));
      } else {
        THEMIS_TRY(visit(projection ? document->WithFields(projection->Apply(document->fields))
                                    : *document));
      }
    }
  }

  Database* database;
  const Request* request;
  CollectionReader reader;
  Filter filter;
  std::optional<Projection> projection;
  bool salvage = false;
  bool meta = false;
};

Result<Selection> Select(Database& database, const Request& request) {
  Selection selection{&database, &request};
  THEMIS_ASSIGN(selection.salvage, request.BoolParameter("salvage", false));
  THEMIS_ASSIGN(selection.meta, request.BoolParameter("meta", false));
  for (const std::string_view name : {"snapshot", "as_of", "include_deleted"}) {
    if (!selection.salvage || !request.Parameter(name)) continue;
    return Error(Code::kInvalidRequest, "salvage reads the files as they are; leave out {}", name);
  }
  if (const std::string_view where = request.Parameter("where").value_or(""); !where.empty()) {
    THEMIS_ASSIGN(selection.filter, ParseWhere(where, database.options().filter));
  }
  THEMIS_ASSIGN(selection.projection, ProjectionParameter(request));
  THEMIS_ASSIGN(selection.reader, ReaderFor(database, request));
  return selection;
}

Result<Response> ExportCollection(Database& database, const Request& request) {
  THEMIS_ASSIGN(const ExportFormat format,
                ParseEnum<ExportFormat>("format", kExportFormats,
                                        request.Parameter("format").value_or("ndjson")));
  THEMIS_ASSIGN(Selection selection, Select(database, request));
  Response response{.content_type = format == ExportFormat::kCsv ? "text/csv; charset=utf-8"
                                                                 : "application/x-ndjson",
                    .version = selection.reader.version()};
  // The collection exists, so its name has no character that needs escaping.
  response.headers.emplace_back(
      "Content-Disposition", fmt::format("attachment; filename=\"{}{}.{}\"", request.collection(),
                                         selection.salvage ? ".partial" : "",
                                         kExportFormats[static_cast<size_t>(format)]));
  if (selection.salvage) response.headers.emplace_back("X-ThemisDB-Partial", "true");
  response.stream = [format, documents = DocumentSet(std::move(selection))](BodyWriter& body) {
    return Export(documents, format, [&body](std::string_view bytes) { return body.Write(bytes); });
  };
  return response;
}

}  // namespace

void AddTransferRoutes(RouteTable& routes, Database& database) {
  std::vector<std::string_view> import_parameters = {"write_concern"};
  for (const ImportParameter& parameter : kImportParameters) {
    import_parameters.push_back(parameter.name);
  }
  routes.Add({.method = Method::kPost,
              .pattern = "/api/v1/collections/{collection}/import",
              .summary = "Load NDJSON, a JSON array, CSV or TSV of any size",
              .role = Role::kWrite,
              .scope = Scope::kCollection,
              .parameters = std::move(import_parameters),
              .body = Body::kStreamed,
              .handler = [&](const Request& request) { return ImportFile(database, request); }});
  routes.Add(
      {.pattern = "/api/v1/collections/{collection}/export",
       .summary = "Stream one snapshot as NDJSON or CSV",
       .role = Role::kRead,
       .scope = Scope::kCollection,
       .parameters = {"format", "where", "fields", "snapshot", "as_of", "include_deleted", "meta",
                      "salvage"},
       .nodes = Nodes::kLeader,
       .handler = [&](const Request& request) { return ExportCollection(database, request); }});
}

}  // namespace themis
