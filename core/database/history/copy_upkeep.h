// Keeps the copies in the history and the changefeed in line with the policies of their fields, in
// small commits.
#pragma once

#include <cstdint>
#include <stop_token>

#include "core/database/context.h"

namespace themis {

// After a change of field policies or of the newest key, once the documents themselves conform.
// Gives the number of copies that it has rewritten.
Result<uint64_t> ConformCopies(DatabaseContext& context, const Collection& collection,
                               const std::stop_token& stop);

// Removes the fields that had passed their `ttl_hours` at that moment.
Status ExpireFieldsOfCopies(DatabaseContext& context, const Collection& collection,
                            const Moment& moment, const QueryBudget& budget);

}  // namespace themis
