// Turns a file of any supported format into documents, in memory that does not grow with its size.
#pragma once

#include <cstdint>
#include <string>

#include "core/base/result.h"
#include "core/database/transfer/chunks.h"
#include "core/database/transfer/import_options.h"
#include "core/entity/document.h"

namespace themis {

class RecordSink {
 public:
  virtual ~RecordSink() = default;

  // A record, or what is wrong with it. An error returned ends the reading.
  virtual Status Add(int64_t line, Result<Document> record) = 0;
  // A guess that the user should know of.
  virtual void Warn(std::string warning) = 0;
};

// Detects the encoding and format. A fault that spoils the rest of the file is returned, with the
// fact "line" where there is one.
Status ReadRecords(ChunkSource file, const ImportOptions& options, RecordSink& sink);

// An array of objects if `is_array`, or else objects one after another. Takes UTF-8.
Status ReadJsonRecords(Lookahead& text, bool is_array, const ImportOptions& options,
                       RecordSink& sink);

// Takes UTF-8 or, unless `encoding_is_known`, Windows-1252. Gives no record before it has seen the
// whole file, because a column's type depends on every cell.
Status ReadCsvRecords(Lookahead& text, bool encoding_is_known, const ImportOptions& options,
                      RecordSink& sink);

// What both readers say about `id_field`.
Error LacksIdField(const ImportOptions& options);
void WarnOfReplacedIds(const ImportOptions& options, RecordSink& sink);

}  // namespace themis
