// What tells a metric's series apart. The entity is the tag called "entity", so it is indexed,
// selected and grouped by like any other.
#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "core/base/result.h"

namespace themis {

inline constexpr std::string_view kEntityTag = "entity";
inline constexpr size_t kMaxMetricNameBytes = 255;
inline constexpr size_t kMaxSeriesTags = 64;
inline constexpr size_t kMaxSeriesNameBytes = 4096;  // of all names and values together

// Name and value.
using SeriesTag = std::pair<std::string, std::string>;
using SeriesTagView = std::pair<std::string_view, std::string_view>;

// Fails with kInvalidRequest.
Status CheckMetricName(std::string_view name);

// Sorts the tags, and appends them as key parts: the one spelling of a series' name. Fails with
// kInvalidRequest for a repeated or empty name, and kTooLarge beyond the limits.
Status EncodeSeriesName(std::span<SeriesTagView> tags, std::string& out);
// The tags in the order of their names.
Result<std::vector<SeriesTag>> DecodeSeriesName(std::string_view name);

// Appends the members `"entity":…,"tags":{…}`.
void AppendSeriesJson(std::string& out, std::span<const SeriesTag> tags);

// Holds for a series whose tag has one of the values.
struct TagCondition {
  std::string name;
  std::vector<std::string> values;
};

bool MatchesAll(std::span<const TagCondition> conditions, std::span<const SeriesTag> tags);

}  // namespace themis
