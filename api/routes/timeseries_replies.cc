#include "api/routes/timeseries_replies.h"

#include <algorithm>

#include "core/entity/value_builder.h"

namespace themis {
namespace {

void Separate(std::string& out) {
  if (out.back() != '[') out.push_back(',');
}

void DescribeContents(std::span<const SeriesExtent> extents, ValueBuilder& out) {
  uint64_t points = 0;
  int64_t first_ms = kMaxSampleMs;
  int64_t last_ms = -kMaxSampleMs;
  for (const SeriesExtent& extent : extents) {
    points += extent.points;
    first_ms = std::min(first_ms, extent.first_ms);
    last_ms = std::max(last_ms, extent.last_ms);
  }
  out.Key("series").Uint(extents.size()).Key("points").Uint(points);
  out.Key("first").Add(points > 0 ? Value::Int(first_ms) : Value());
  out.Key("last").Add(points > 0 ? Value::Int(last_ms) : Value());
}

}  // namespace

std::string AnswerJson(std::span<const AnsweredSeries> answer) {
  std::string out = R"({"series":[)";
  for (const AnsweredSeries& series : answer) {
    Separate(out);
    out.push_back('{');
    AppendSeriesJson(out, series.tags);
    out.append(R"(,"points":[)");
    for (const Sample& sample : series.samples) {
      Separate(out);
      out.append("[").append(std::to_string(sample.time_ms)).append(",");
      AppendReading(out, sample.value);
      out.push_back(']');
    }
    out.append("]}");
  }
  out.append("]}");
  return out;
}

Result<std::string> ExtentsJson(std::span<const SeriesExtent> extents) {
  std::string out = "[";
  for (const SeriesExtent& extent : extents) {
    THEMIS_ASSIGN(const std::vector<SeriesTag> tags, DecodeSeriesName(extent.name));
    Separate(out);
    out.push_back('{');
    AppendSeriesJson(out, tags);
    out.append(fmt::format(R"(,"points":{},"first":{},"last":{}}})", extent.points, extent.first_ms,
                           extent.last_ms));
  }
  out.push_back(']');
  return out;
}

std::string PointsLine(std::span<const SeriesTag> tags, Samples samples) {
  std::string series;
  AppendSeriesJson(series, tags);
  std::string out = R"({"points":[)";
  for (const Sample& sample : samples) {
    Separate(out);
    out.append(R"({"timestamp":)").append(std::to_string(sample.time_ms)).append(R"(,"value":)");
    AppendReading(out, sample.value);
    out.append(",").append(series).append("}");
  }
  out.append("]}\n");
  return out;
}

Value DescribeMetric(const SeriesContext& context, const MetricDefinition& metric,
                     const std::vector<SeriesExtent>* extents) {
  ValueBuilder out;
  out.BeginObject().Key("name").String(metric.name);
  out.Key("retention").Add(metric.retention ? Value::String(metric.retention->text()) : Value());
  out.Key("effective_retention").String(context.RetentionOf(metric).text());
  if (extents != nullptr) DescribeContents(*extents, out);
  return out.End().Finish();
}

}  // namespace themis
