#include "core/filter/path_values.h"

#include <algorithm>
#include <optional>

#include "core/entity/compare.h"
#include "core/filter/path_walk.h"

namespace themis {
namespace {

// Calls `take` with the values of ExpandPath(), in no order and with repeats.
template <typename Take>
bool Expand(const DocumentView& document, const FieldPath& path, Take take) {
  bool reached = false;
  bool ended_at_array = false;
  PathWalk walk([&](ValueView value) {
    reached = true;
    if (!value.is_array()) {
      take(value.missing() ? ValueView::Null() : value);
      return false;
    }
    ended_at_array = true;
    if (value.size() == 0) take(ValueView());
    for (const ValueView element : value.elements()) take(element);
    return false;
  });
  walk.From(document, path);
  if (!reached) take(ValueView::Null());
  return ended_at_array || walk.entered_array();
}

}  // namespace

bool ReachValues(const DocumentView& document, const FieldPath& path, std::vector<ValueView>& out) {
  PathWalk walk([&out](ValueView value) {
    out.push_back(value);
    return false;
  });
  walk.From(document, path);
  return walk.entered_array();
}

bool ExpandPath(const DocumentView& document, const FieldPath& path, std::vector<ValueView>& out) {
  out.clear();
  const bool met_array = Expand(document, path, [&out](ValueView value) { out.push_back(value); });
  if (out.size() > 1) {
    std::sort(out.begin(), out.end(), ValueLess());
    out.erase(std::unique(out.begin(), out.end(), Equal), out.end());
  }
  return met_array;
}

ValueView SortValue(const DocumentView& document, const FieldPath& path, Direction direction) {
  const int sign = direction == Direction::kAscending ? 1 : -1;
  std::optional<ValueView> best;
  Expand(document, path, [&](ValueView value) {
    if (!best || sign * Compare(value, *best) < 0) best = value;
  });
  return best.value_or(ValueView());
}

}  // namespace themis
