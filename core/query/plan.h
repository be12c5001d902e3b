#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "core/base/result.h"
#include "core/entity/key_schema.h"
#include "core/store/family.h"

namespace themis {

// Some of the keys that share a prefix. After it, each has zero or more values and then an id.
struct KeyRun {
  static KeyRun Whole(const std::string& prefix) {
    return {prefix, {KeyRange::WithPrefix(prefix)}};
  }

  std::string prefix;
  std::vector<KeyRange> ranges;    // sorted and disjoint
  std::optional<FamilyId> family;  // by default, that of the documents
  // If set, false for the value of an entry whose document cannot match.
  std::function<Result<bool>(std::string_view value)> admits;
};

// A way to reach every document that may match. The filter is still applied to each.
struct Plan {
  enum class Source : uint8_t {
    kDocuments,  // one run, of the documents themselves
    kEntries,    // runs of keys that name documents
  };

  bool ScansEverything() const { return source == Source::kDocuments && !narrows; }

  Source source = Source::kEntries;
  std::vector<KeyRun> runs;
  std::vector<std::string> index_names;

  // The values after each run's prefix begin with this many of the sort's fields, so merging the
  // runs in `direction` gives documents in that much of the order.
  size_t ordered_fields = 0;
  bool fully_ordered = false;  // in all of it, ids included
  Direction direction = Direction::kAscending;

  bool repeats = false;  // a document may have several keys in the runs
  bool covered = false;  // the keys are exactly one for each document that matches
  bool narrows = false;  // it leaves some documents out
};

}  // namespace themis
