#include "core/timeseries/format/series_name.h"

#include <algorithm>

#include "core/base/log.h"
#include "core/base/text_decoding.h"
#include "core/entity/json.h"
#include "core/entity/key_schema.h"
#include "core/timeseries/format/record.h"

namespace themis {

Status CheckMetricName(std::string_view name) {
  if (name == "write") {
    return Error(Code::kInvalidRequest, "the metric name 'write' is reserved; choose another");
  }
  if (name.empty() || name.size() > kMaxMetricNameBytes || name == "." || name == ".." ||
      !IsUtf8(name) || EscapeControls(name) != name) {
    return Error(Code::kInvalidRequest,
                 "{} cannot name a metric; use 1 to {} bytes of UTF-8 with no control characters",
                 Excerpt(name), kMaxMetricNameBytes);
  }
  return {};
}

Status EncodeSeriesName(std::span<SeriesTagView> tags, std::string& out) {
  if (tags.size() > kMaxSeriesTags) {
    return Error(Code::kTooLarge, "a series has {} tags, and may have {}", tags.size(),
                 kMaxSeriesTags);
  }
  std::ranges::sort(tags);
  size_t bytes = 0;
  std::string_view previous;
  for (const auto& [name, value] : tags) {
    if (name.empty()) return Error(Code::kInvalidRequest, "a tag has no name");
    if (name == previous) {
      return Error(Code::kInvalidRequest, "the tag {} is given twice", Excerpt(name));
    }
    previous = name;
    bytes += name.size() + value.size();
    if (bytes > kMaxSeriesNameBytes) {
      return Error(Code::kTooLarge, "the entity and tags of a series may take {} bytes in all",
                   kMaxSeriesNameBytes);
    }
    KeySchema::AppendValue(out, ValueView::String(name));
    KeySchema::AppendValue(out, ValueView::String(value));
  }
  return {};
}

Result<std::vector<SeriesTag>> DecodeSeriesName(std::string_view name) {
  std::vector<SeriesTag> tags;
  for (KeyReader parts(name); !parts.rest().empty();) {
    SeriesTag& tag = tags.emplace_back();
    for (std::string* text : {&tag.first, &tag.second}) {
      std::optional<Value> part = parts.ReadValue();
      if (!part || !part->view().is_string()) return MalformedSeriesRecord("name");
      *text = std::move(*part).TakePayload();
    }
  }
  return tags;
}

void AppendSeriesJson(std::string& out, std::span<const SeriesTag> tags) {
  const auto entity = std::ranges::find(tags, kEntityTag, &SeriesTag::first);
  out.append(R"("entity":)");
  AppendJson(out, entity == tags.end() ? ValueView::Null() : ValueView::String(entity->second));
  out.append(R"(,"tags":{)");
  for (const auto& [name, value] : tags) {
    if (name == kEntityTag) continue;
    if (out.back() != '{') out.push_back(',');
    AppendJsonString(out, name);
    out.push_back(':');
    AppendJsonString(out, value);
  }
  out.push_back('}');
}

bool MatchesAll(std::span<const TagCondition> conditions, std::span<const SeriesTag> tags) {
  return std::ranges::all_of(conditions, [&](const TagCondition& condition) {
    const auto tag = std::ranges::find(tags, condition.name, &SeriesTag::first);
    return tag != tags.end() && std::ranges::count(condition.values, tag->second) != 0;
  });
}

}  // namespace themis
