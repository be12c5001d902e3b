// A collection's settings `history` and `changefeed`. Each is an object, or true or false for its
// member `enabled`. Parse() takes a missing value as the default, and fails with kInvalidRequest.
#pragma once

#include <cstdint>
#include <string>

#include "core/base/result.h"
#include "core/base/version.h"
#include "core/entity/value.h"

namespace themis {

struct Retention {
  // What was committed up to the version that this gives is past the retention. 0 if nothing is.
  Version HorizonAt(Version present) const;

  std::string text = "forever";  // as it was given
  int64_t ms = 0;                // 0 for ever

  bool operator==(const Retention&) const = default;
};

struct HistorySettings {
  static Result<HistorySettings> Parse(ValueView given);
  Value ToValue() const;

  bool enabled = false;
  Retention retention;
};

struct FeedSettings {
  static Result<FeedSettings> Parse(ValueView given);
  Value ToValue() const;

  bool enabled = true;
  bool values = false;
  Retention retention = {"7d", int64_t{7} * 24 * 3'600'000};

  bool operator==(const FeedSettings&) const = default;
};

}  // namespace themis
