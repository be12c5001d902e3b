// A log for a store that has only buckets. Each sync is one object and one change to the catalog.
#pragma once

#include <memory>
#include <string>

#include "core/blob/io/log_writer.h"
#include "core/blob/state/context.h"

namespace themis {

Result<std::shared_ptr<LogWriter>> CreateSegmentedLog(BlobContext& context, std::string file,
                                                      BlobType type);

}  // namespace themis
