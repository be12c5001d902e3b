#include "core/timeseries/input/json_points.h"

#include <unordered_map>
#include <vector>

#include "core/base/clock.h"
#include "core/entity/json.h"
#include "core/entity/members.h"
#include "core/timeseries/format/series_name.h"

namespace themis {
namespace {

Result<Reading> ParseReading(ValueView value) {
  if (value.type() == Type::kInt) return Reading::OfInteger(value.AsInt());
  if (value.type() == Type::kUint) return Reading::OfInteger(value.AsUint());
  if (value.is_number()) return Reading{value.AsDouble()};
  if (value.missing()) return Error(Code::kInvalidRequest, "'value' is missing");
  return Error(Code::kInvalidValue, "'value' must be a number, not {}", Excerpt(value));
}

Result<std::string> SeriesNameOf(ValueView point) {
  std::vector<SeriesTag> tags;
  const auto add = [&](std::string_view name, ValueView value) -> Status {
    if (!IsGiven(value)) return {};
    THEMIS_ASSIGN(std::string text, ParseTagValue(name, value));
    tags.emplace_back(name, std::move(text));
    return {};
  };
  THEMIS_ASSIGN(const ValueView given, TagsMember(point));
  THEMIS_TRY(add(kEntityTag, point.Find("entity")));
  for (const Field tag : given.fields()) THEMIS_TRY(add(tag.name, tag.value));
  std::vector<SeriesTagView> views(tags.begin(), tags.end());
  std::string name;
  THEMIS_TRY(EncodeSeriesName(views, name));
  return name;
}

Result<Sample> SampleOf(ValueView point, int64_t now_ms) {
  Sample sample = {now_ms};
  THEMIS_ASSIGN(sample.value, ParseReading(point.Find("value")));
  const ValueView time = point.Find("timestamp");
  if (time.missing()) return sample;
  THEMIS_ASSIGN(sample.time_ms, ParseSampleTime("timestamp", time));
  if (TimeRange().Contains(sample.time_ms)) return sample;
  return Error(Code::kInvalidValue, "the timestamp {} is out of range; give it in milliseconds",
               sample.time_ms);
}

}  // namespace

Result<PointBatch> ParseJsonPoints(std::string_view metric, ValueView body, int64_t now_ms) {
  THEMIS_TRY(CheckMetricName(metric));
  THEMIS_TRY(CheckMembers(body, "the body", {"points"}));
  const ValueView points = body.Find("points");
  if (!points.is_array()) {
    return Error(Code::kInvalidRequest,
                 R"('points' must be an array, such as [{{"timestamp":0,"value":1.5}}])");
  }
  PointBatch batch;
  std::unordered_map<std::string, PointBatch::SeriesHandle> known;
  const auto add = [&](ValueView point) -> Status {
    THEMIS_TRY(CheckMembers(point, "a point", {"timestamp", "value", "entity", "tags"}));
    THEMIS_ASSIGN(const Sample sample, SampleOf(point, now_ms));
    THEMIS_ASSIGN(std::string name, SeriesNameOf(point));
    const auto [series, is_new] = known.try_emplace(std::move(name));
    if (is_new) {
      THEMIS_ASSIGN(series->second, batch.AddSeries(metric, series->first));
    }
    batch.Add(series->second, sample);
    return {};
  };
  for (const ValueView point : points.elements()) {
    if (const Status added = add(point); !added) {
      const auto position = static_cast<int64_t>(batch.size());
      return added.error().Within(fmt::format("point {}", position)).With("point", position);
    }
  }
  return batch;
}

Result<int64_t> ParseSampleTime(std::string_view name, ValueView time) {
  const std::optional<int64_t> time_ms =
      time.is_string() ? ParseTime(time.AsString()) : time.ToInt64();
  if (time_ms) return *time_ms;
  return Error(Code::kInvalidRequest,
               R"('{}' is {}; give whole Unix milliseconds or a time like "2026-01-31T12:00:00Z")",
               name, Excerpt(time));
}

Result<std::string> ParseTagValue(std::string_view name, ValueView value) {
  if (value.is_string()) return std::string(value.AsString());
  if (value.is_integer()) return ToJson(value);
  return Error(Code::kInvalidRequest, "the value of {} must be a string, not {}", Excerpt(name),
               Excerpt(value));
}

Result<ValueView> TagsMember(ValueView object) {
  const ValueView tags = object.Find("tags");
  if (!IsGiven(tags)) return ValueView();
  if (tags.is_object()) return tags;
  return Error(Code::kInvalidRequest, R"('tags' must be an object, such as {{"host":"a"}})");
}

}  // namespace themis
