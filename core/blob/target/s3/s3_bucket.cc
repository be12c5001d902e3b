#include "core/blob/target/s3/s3_bucket.h"

#include <pugixml.hpp>
#include <sstream>

namespace themis {
namespace {

// A proxy's page with status 200 must not pass for an empty listing.
Result<pugi::xml_document> Ask(S3Transport& transport, const S3Request& request, const char* root) {
  THEMIS_ASSIGN(const S3Reply reply, transport.SendExpectingSuccess(request));
  pugi::xml_document document;
  if (!document.load_buffer(reply.body.data(), reply.body.size()) || !document.child(root)) {
    return Error(Code::kUnavailable, "{} gave a reply that is no {}; check that {} speaks S3",
                 transport.location(), root, transport.options().url);
  }
  return document;
}

struct Marker {
  const char* element;    // in one page
  const char* parameter;  // of the request for the next
};

Status ForEachPage(S3Transport& transport, S3Request request, const char* root,
                   std::initializer_list<Marker> markers,
                   const std::function<void(pugi::xml_node)>& visit) {
  request.query.insert({{"delimiter", "/"}, {"prefix", transport.options().prefix}});
  while (true) {
    THEMIS_ASSIGN(const pugi::xml_document document, Ask(transport, request, root));
    const pugi::xml_node page = document.child(root);
    visit(page);
    if (!page.child("IsTruncated").text().as_bool()) return {};
    const auto previous = request.query;
    for (const Marker& marker : markers) {
      request.query[marker.parameter] = page.child_value(marker.element);
    }
    if (request.query == previous) {
      return Error(Code::kUnavailable, "the listing of {} does not advance", transport.location());
    }
  }
}

// Empty for a key that is not directly under the prefix.
std::string NameOf(pugi::xml_node entry, std::string_view prefix) {
  const std::string_view key = entry.child_value("Key");
  if (!key.starts_with(prefix) || key.find('/', prefix.size()) != std::string_view::npos) return "";
  return std::string(key.substr(prefix.size()));
}

std::string TextOf(const pugi::xml_document& document) {
  std::ostringstream text;
  document.save(text, "", pugi::format_raw);
  return text.str();
}

}  // namespace

Status S3Bucket::Probe() {
  const S3Request request = {
      .query = {{"list-type", "2"}, {"max-keys", "1"}, {"prefix", prefix()}}};
  THEMIS_ASSIGN(const S3Reply reply, transport_.Send(request));
  if (reply.ok()) return {};
  if (reply.error_code != "NoSuchBucket") return transport_.Refusal(request, reply);
  return Error(Code::kNotFound, "the bucket of {} does not exist", location());
}

Status S3Bucket::Create() {
  std::string body;
  const S3Options& options = transport_.options();
  if (options.region != "us-east-1" && options.url.ends_with(".amazonaws.com")) {
    pugi::xml_document document;
    document.append_child("CreateBucketConfiguration").append_child("LocationConstraint").text() =
        options.region.c_str();
    body = TextOf(document);
  }
  const S3Request request = {.method = "PUT", .body = body};
  THEMIS_ASSIGN(const S3Reply reply, transport_.Send(request));
  if (reply.ok() || reply.error_code == "BucketAlreadyOwnedByYou") return {};
  return transport_.Refusal(request, reply).Within("cannot create the bucket");
}

Result<std::vector<TargetEntry>> S3Bucket::List() {
  std::vector<TargetEntry> entries;
  THEMIS_TRY(ForEachPage(transport_, {.query = {{"list-type", "2"}}}, "ListBucketResult",
                         {{"NextContinuationToken", "continuation-token"}},
                         [&](pugi::xml_node page) {
                           for (const pugi::xml_node object : page.children("Contents")) {
                             const std::string name = NameOf(object, prefix());
                             if (name.empty()) continue;
                             entries.push_back({name, object.child("Size").text().as_ullong()});
                           }
                         }));
  return entries;
}

Result<std::string> S3Bucket::Get(const std::string& name, uint64_t offset, size_t size) {
  const uint64_t last = offset + size - 1;
  const S3Request request = {.key = prefix() + name,
                             .range = fmt::format("bytes={}-{}", offset, last)};
  THEMIS_ASSIGN(S3Reply reply, transport_.Send(request));
  if (reply.error_code == "NoSuchKey") {
    return Error(Code::kNotFound, "{}/{} does not exist", location(), name);
  }
  if (reply.status == 416) return std::string();
  if (!reply.ok()) return transport_.Refusal(request, reply);
  // Some services send the whole object when the range covers it, or when it is empty.
  if (reply.status == 200) return reply.body.substr(std::min(offset, reply.body.size()), size);

  const uint64_t end = offset + reply.body.size();
  const std::string given = fmt::format("bytes {}-{}/", offset, end - 1);
  if (end == last + 1 ? reply.content_range.starts_with(given)
                      : end <= last && reply.content_range == given + std::to_string(end)) {
    return std::move(reply.body);
  }
  return Error(Code::kUnavailable, "{} answered a read of {} with '{}'", location(), request.range,
               reply.content_range);
}

Status S3Bucket::Put(const std::string& name, std::string_view bytes) {
  THEMIS_TRY(
      transport_.SendExpectingSuccess({.method = "PUT", .key = prefix() + name, .body = bytes}));
  return {};
}

Status S3Bucket::Remove(const std::string& name) {
  const S3Request request = {.method = "DELETE", .key = prefix() + name};
  THEMIS_ASSIGN(const S3Reply reply, transport_.Send(request));
  if (reply.ok() || reply.error_code == "NoSuchKey") return {};
  return transport_.Refusal(request, reply);
}

Result<S3Upload> S3Bucket::BeginUpload(const std::string& name) {
  THEMIS_ASSIGN(
      const pugi::xml_document document,
      Ask(transport_, {.method = "POST", .key = prefix() + name, .query = {{"uploads", ""}}},
          "InitiateMultipartUploadResult"));
  return S3Upload{name, document.document_element().child_value("UploadId")};
}

Result<std::string> S3Bucket::PutPart(const S3Upload& upload, size_t number,
                                      std::string_view bytes) {
  const S3Request request = {
      .method = "PUT",
      .key = prefix() + upload.name,
      .query = {{"partNumber", std::to_string(number)}, {"uploadId", upload.id}},
      .body = bytes};
  THEMIS_ASSIGN(S3Reply reply, transport_.SendExpectingSuccess(request));
  return std::move(reply.etag);
}

Status S3Bucket::CompleteUpload(const S3Upload& upload, std::span<const std::string> etags,
                                uint64_t size_bytes) {
  pugi::xml_document document;
  pugi::xml_node parts = document.append_child("CompleteMultipartUpload");
  for (size_t i = 0; i < etags.size(); ++i) {
    pugi::xml_node part = parts.append_child("Part");
    part.append_child("PartNumber").text() = i + 1;
    part.append_child("ETag").text() = etags[i].c_str();
  }
  const std::string body = TextOf(document);
  const S3Request request = {.method = "POST",
                             .key = prefix() + upload.name,
                             .query = {{"uploadId", upload.id}},
                             .body = body};
  THEMIS_ASSIGN(const S3Reply reply, transport_.Send(request));
  // The object is the proof. A repeated request is refused if the first got through, and a status
  // 200 is sent before the work is done.
  const Result<std::string> end = Get(upload.name, size_bytes - 1, 2);
  if (end && end->size() == 1) return {};
  if (!reply.ok()) return transport_.Refusal(request, reply);
  return Error(Code::kUnavailable, "{}/{} is not whole after its upload", location(), upload.name);
}

Status S3Bucket::AbortUpload(const S3Upload& upload) {
  const S3Request request = {
      .method = "DELETE", .key = prefix() + upload.name, .query = {{"uploadId", upload.id}}};
  THEMIS_ASSIGN(const S3Reply reply, transport_.Send(request));
  if (reply.ok() || reply.status == 404) return {};
  return transport_.Refusal(request, reply);
}

Result<std::vector<S3Upload>> S3Bucket::ListUploads() {
  std::vector<S3Upload> uploads;
  THEMIS_TRY(
      ForEachPage(transport_, {.query = {{"uploads", ""}}}, "ListMultipartUploadsResult",
                  {{"NextKeyMarker", "key-marker"}, {"NextUploadIdMarker", "upload-id-marker"}},
                  [&](pugi::xml_node page) {
                    for (const pugi::xml_node upload : page.children("Upload")) {
                      const std::string name = NameOf(upload, prefix());
                      if (!name.empty()) uploads.push_back({name, upload.child_value("UploadId")});
                    }
                  }));
  return uploads;
}

}  // namespace themis
