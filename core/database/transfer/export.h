// Writes documents out, in memory that does not grow with their number.
#pragma once

#include <cstdint>
#include <functional>
#include <string_view>

#include "core/base/result.h"
#include "core/record/document_record.h"

namespace themis {

enum class ExportFormat : uint8_t { kNdjson, kCsv };

using DocumentVisitor = std::function<Status(const StoredDocument&)>;
// Visits the same documents each time that it is called, and stops at the visitor's first error.
using DocumentSet = std::function<Status(const DocumentVisitor&)>;
using ChunkSink = std::function<Status(std::string_view)>;

// CSV takes two passes, the first to find the columns. It has `_id` and the top-level fields, with
// arrays and objects as JSON.
Status Export(const DocumentSet& documents, ExportFormat format, const ChunkSink& write);

}  // namespace themis
