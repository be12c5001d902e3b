// What a dotted path means in a document. Filters, indexes, sorts and groups all read fields
// through this file, which is why an index never changes an answer.
#pragma once

#include <vector>

#include "core/entity/document.h"
#include "core/entity/field_path.h"
#include "core/entity/key_schema.h"

namespace themis {

// Appends the values at the end of a path, with arrays there left whole. On the way, an array is
// entered at each of its objects, and at the position that a numeric part names. An object that
// lacks the field gives a missing value. Returns whether an array was entered.
bool ReachValues(const DocumentView& document, const FieldPath& path, std::vector<ValueView>& out);

// Replaces `out` with the values that a document is indexed, sorted and grouped by: those reached,
// with each array replaced by its elements, sorted and distinct. There is always one at least. An
// absent field counts as null, and an empty array as the missing value, which sorts before null.
// Returns whether any array was met.
//
// If kEq, kIn, a range, kStartsWith or kRegex matches, and no operand is an array, then one of
// these values satisfies it. If no array was met, there is one value and the converse holds too.
bool ExpandPath(const DocumentView& document, const FieldPath& path, std::vector<ValueView>& out);

// The least of those values for an ascending sort, and the greatest for a descending one.
ValueView SortValue(const DocumentView& document, const FieldPath& path, Direction direction);

}  // namespace themis
