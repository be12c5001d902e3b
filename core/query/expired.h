// The documents that have expired but are not yet swept. Stored counts still include them.
#pragma once

#include <functional>
#include <span>
#include <string>

#include "core/base/result.h"
#include "core/query/budget.h"
#include "core/query/collection_reader.h"

namespace themis {

// If not, only reading a document tells whether it has expired.
bool CanListExpired(const CollectionReader& reader);

// Gives each id once, a few at a time.
Status ForEachExpiredId(const CollectionReader& reader, const QueryBudget& budget,
                        const std::function<Status(std::span<const std::string>)>& visit);

Status ForEachExpired(const CollectionReader& reader, const FieldTest& wanted,
                      const QueryBudget& budget,
                      const std::function<Status(const StoredDocument&)>& visit);

}  // namespace themis
