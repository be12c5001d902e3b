// Parts that the canonical definitions of several kinds of index share.
#pragma once

#include <span>

#include "core/entity/field_path.h"
#include "core/entity/value_builder.h"

namespace themis {

// Adds the member "fields", unless there are none.
void AddFields(ValueBuilder& definition, std::span<const FieldPath> fields);
// Adds the member "filter" or "where" as the client gave it, if at all.
void AddFilter(ValueBuilder& definition, ValueView given);

}  // namespace themis
