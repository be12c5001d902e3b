// Changes the settings of a collection that exists, while writes go on.
#pragma once

#include <stop_token>
#include <string>

#include "core/base/result.h"
#include "core/database/context.h"
#include "core/database/provisioner.h"

namespace themis {

// First proposes the settings, so that new documents must meet both schemas; then checks the stored
// documents; then adopts the settings or withdraws them. One call at a time for a collection.
Result<Version> ChangeSettings(DatabaseContext& context, Provisioner& provisioner,
                               const std::string& name, const CollectionSettings& settings,
                               const std::stop_token& stop);

// kSchemaViolation, with examples, if the settings bring a schema that stored documents break.
Status CheckStoredDocuments(const Moment& moment, const Collection& collection,
                            const CollectionSettings& settings, const std::stop_token& stop);

// Corrects the stored number of documents, while writes go on.
Status Recount(DatabaseContext& context, const Collection& collection);

// Changes a family's compaction. On leaving kFifo, it counts the documents that are left.
Status SetCompaction(DatabaseContext& context, const Collection& collection, const Compaction& from,
                     const Compaction& to);

}  // namespace themis
