#include "api/routes/attachment_routes.h"

#include <array>
#include <cctype>

#include "api/routes/byte_range.h"
#include "api/routes/parameters.h"
#include "api/routes/preconditions.h"
#include "api/routes/replies.h"
#include "core/base/enum_names.h"
#include "core/database/attachment/attachments.h"
#include "core/entity/value_builder.h"

namespace themis {
namespace {

constexpr std::string_view kListPattern =
    "/api/v1/collections/{collection}/documents/{id}/attachments";
constexpr std::string_view kPattern =
    "/api/v1/collections/{collection}/documents/{id}/attachments/{name}";

// Only types that no browser runs as a page or a script are kept. The first stands for all others.
constexpr std::array<std::string_view, 16> kSafeTypes = {"application/octet-stream",
                                                         "application/gzip",
                                                         "application/json",
                                                         "application/pdf",
                                                         "application/zip",
                                                         "audio/mpeg",
                                                         "audio/ogg",
                                                         "image/avif",
                                                         "image/gif",
                                                         "image/jpeg",
                                                         "image/png",
                                                         "image/webp",
                                                         "text/csv",
                                                         "text/plain",
                                                         "video/mp4",
                                                         "video/webm"};

std::string_view SafeType(std::string_view content_type) {
  content_type = content_type.substr(0, content_type.find_first_of("; "));
  for (const std::string_view safe : kSafeTypes) {
    if (EqualsIgnoringCase(content_type, safe)) return safe;
  }
  return kSafeTypes.front();
}

// The name twice, as RFC 6266 has it: plain for old clients, and exact. Neither is a path.
std::string Disposition(std::string_view name) {
  std::string plain;
  std::string exact;
  for (const char c : name) {
    const auto byte = static_cast<unsigned char>(c == '/' || c == '\\' ? '_' : c);
    const bool bare =
        byte < 0x80 && (std::isalnum(byte) != 0 || c == '.' || c == '-' || byte == '_');
    plain += bare ? static_cast<char>(byte) : '_';
    exact += bare ? plain.substr(plain.size() - 1) : fmt::format("%{:02X}", byte);
  }
  return fmt::format("attachment; filename=\"{}\"; filename*=UTF-8''{}", plain, exact);
}

Result<Attachments::Change> ChangeOf(const Request& request) {
  Attachments::Change change{std::string(request.collection()), std::string(request.Segment("id")),
                             std::string(request.Segment("name"))};
  THEMIS_ASSIGN(change.if_match, IfMatch(request));
  THEMIS_ASSIGN(change.if_none_match, IfNoneMatch(request));
  THEMIS_ASSIGN(change.concern, WriteConcernParameter(request));
  return change;
}

Value Describe(std::string_view name, uint64_t size_bytes, std::string_view type, Version version) {
  ValueBuilder json;
  json.BeginObject().Key("name").String(name).Key("size_bytes").Uint(size_bytes);
  json.Key("content_type").String(type).Key("version").String(std::to_string(version));
  return json.End().Finish();
}

Result<Response> Upload(Database& database, const Request& request) {
  THEMIS_ASSIGN(const Attachments::Change change, ChangeOf(request));
  const std::string_view type = SafeType(request.Header("Content-Type").value_or(""));
  const auto read = [&request](std::span<char> buffer) {
    return request.body_reader->Read(buffer);
  };
  THEMIS_ASSIGN(const Attachments::Stored stored, database.attachments().Put(change, type, read));
  Response response = ValueReply(Describe(change.name, stored.size_bytes, type, stored.version),
                                 stored.version, stored.created ? 201 : 200);
  response.etag = stored.version;
  return response;
}

// A client that resumes a download of an older version gets all of the new one.
std::optional<ByteRange> WantedRange(const Request& request, const Attachment& attachment) {
  const std::optional<std::string_view> held = request.Header("If-Range");
  if (held && *held != fmt::format("\"{}\"", attachment.version)) return std::nullopt;
  return ParseByteRange(request.Header("Range").value_or(""), attachment.chunks.size_bytes);
}

Response RangeNotSatisfiable(uint64_t size_bytes) {
  Response response = ProblemResponse(
      Error(Code::kInvalidRequest, "the Range is outside the attachment's {} bytes", size_bytes),
      416);
  response.headers.emplace_back("Content-Range", fmt::format("bytes */{}", size_bytes));
  return response;
}

Result<Response> Download(const Database& database, const Request& request) {
  const std::string_view id = request.Segment("id");
  const std::string_view name = request.Segment("name");
  THEMIS_ASSIGN(const CollectionReader reader, ReaderFor(database, request));
  THEMIS_ASSIGN(const AttachmentList list, ListAttachments(reader, request.collection(), id));
  const auto found = list.find(name);
  if (found == list.end()) return NoSuchAttachment(id, name);
  const Attachment& attachment = found->second;

  Response response{.content_type = SafeType(attachment.content_type),
                    .version = reader.version(),
                    .etag = attachment.version};
  THEMIS_ASSIGN(const std::optional<VersionSet> wanted, IfMatch(request));
  THEMIS_TRY(CheckAttachmentVersion({.name = std::string(name), .if_match = wanted}, list));
  THEMIS_ASSIGN(const std::optional<VersionSet> held, IfNoneMatch(request));
  if (held && held->Contains(attachment.version)) {
    response.status = 304;
    return response;
  }

  const uint64_t size_bytes = attachment.chunks.size_bytes;
  const std::optional<ByteRange> part = WantedRange(request, attachment);
  if (part && part->size == 0) return RangeNotSatisfiable(size_bytes);
  const ByteRange range = part.value_or(ByteRange{0, size_bytes});
  response.headers = {{"Accept-Ranges", "bytes"},
                      {"Content-Disposition", Disposition(name)},
                      {"Content-Security-Policy", "sandbox; default-src 'none'"}};
  if (part) {
    response.status = 206;
    response.headers.emplace_back(
        "Content-Range",
        fmt::format("bytes {}-{}/{}", range.offset, range.offset + range.size - 1, size_bytes));
  }
  response.stream_bytes = range.size;
  response.stream = [reader, attachment, range](BodyWriter& body) {
    return ReadChunks(*reader.snapshot, *reader.keyring, attachment.chunks, range.offset,
                      range.size, [&body](std::string_view bytes) { return body.Write(bytes); });
  };
  return response;
}

Result<Response> Remove(Database& database, const Request& request) {
  THEMIS_ASSIGN(const Attachments::Change change, ChangeOf(request));
  THEMIS_ASSIGN(const Version version, database.attachments().Delete(change));
  return NoContentReply(version);
}

Result<Response> List(const Database& database, const Request& request) {
  THEMIS_ASSIGN(const CollectionReader reader, ReaderFor(database, request));
  THEMIS_ASSIGN(const AttachmentList list,
                ListAttachments(reader, request.collection(), request.Segment("id")));
  std::vector<std::string> names;
  for (const auto& [name, attachment] : list) names.push_back(name);
  const auto describe = [&list](const std::string& name) -> Result<Value> {
    const Attachment& attachment = list.at(name);
    return Describe(name, attachment.chunks.size_bytes, attachment.content_type,
                    attachment.version);
  };
  return NamedListReply(request, "attachments", std::move(names), reader.version(), describe);
}

}  // namespace

void AddAttachmentRoutes(RouteTable& routes, Database& database) {
  const auto add = [&](auto handler, Route route) {
    route.role = route.method == Method::kGet ? Role::kRead : Role::kWrite;
    route.scope = Scope::kCollection;
    route.handler = [&database, handler](const Request& request) {
      return handler(database, request);
    };
    routes.Add(std::move(route));
  };
  add(List, {.pattern = kListPattern,
             .summary = "List a document's attachments",
             .parameters = {"limit", "cursor", "snapshot"}});
  add(Download, {.pattern = kPattern,
                 .summary = "Download an attachment, or a Range of it",
                 .parameters = {"snapshot"}});
  add(Upload, {.method = Method::kPut,
               .pattern = kPattern,
               .summary = "Store the body, of any size, as an attachment",
               .parameters = {"write_concern"},
               .body = Body::kStreamed});
  add(Remove, {.method = Method::kDelete,
               .pattern = kPattern,
               .summary = "Delete an attachment",
               .parameters = {"write_concern"}});
}

}  // namespace themis
