#include "core/database/write.h"

#include <algorithm>
#include <utility>

#include "core/entity/json.h"

namespace themis {

bool VersionSet::Contains(std::optional<Version> current) const {
  return current && (any || std::ranges::count(versions, *current) != 0);
}

Status SetDocument(Operation& operation, Document document) {
  if (document.id && !operation.id.empty() && *document.id != operation.id) {
    return Error(Code::kInvalidRequest,
                 "the document's _id {} differs from the id {} that it is written to; leave it out",
                 Excerpt(*document.id), Excerpt(operation.id));
  }
  if (document.id) operation.id = std::move(*document.id);
  operation.fields = std::move(document.fields);
  return {};
}

Error VersionMismatch(std::string_view id, std::optional<Version> current) {
  if (!current) {
    return Error(Code::kVersionMismatch,
                 "the document {} does not exist, and the request's condition needs it to",
                 Excerpt(id));
  }
  return Error(Code::kVersionMismatch,
               "the document {} is at version {}, which does not meet the request's condition; "
               "read it again and retry",
               Excerpt(id), *current)
      .With("current_version", std::to_string(*current));
}

Error NoSuchDocument(std::string_view collection, std::string_view id) {
  return Error(Code::kNotFound, "the collection '{}' has no document {}", collection, Excerpt(id));
}

Status CheckBatchSize(size_t operations, const DatabaseOptions& options) {
  if (operations <= options.max_batch_operations) return {};
  return Error(Code::kTooLarge,
               "the batch has {} operations, and the limit is {}; split it, or raise "
               "limits.batch_operations",
               operations, options.max_batch_operations);
}

}  // namespace themis
