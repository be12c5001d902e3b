#include "core/timeseries/storage/series_keys.h"

#include "core/entity/key_schema.h"

namespace themis {
namespace {

std::string WithPart(std::string key, ValueView part) {
  KeySchema::AppendValue(key, part);
  return key;
}

}  // namespace

std::string SeriesKeys::Garbage() { return KeySchema::Begin(KeyKind::kMetric); }

std::string SeriesKeys::State() const { return KeySchema::Begin(KeyKind::kMetric, metric_); }

std::string SeriesKeys::IdOfName(std::string_view name) const {
  return WithPart(KeySchema::Begin(KeyKind::kSeries, metric_), ValueView::Null()).append(name);
}

std::string SeriesKeys::NameOfId(SeriesId series) const {
  return WithPart(KeySchema::Begin(KeyKind::kSeries, metric_), Value::Uint(series));
}

KeyRange SeriesKeys::AllNames() const {
  return {NameOfId(0), KeySchema::PrefixEnd(KeySchema::Begin(KeyKind::kSeries, metric_))};
}

std::string SeriesKeys::TagPrefix(std::string_view name, std::string_view value) const {
  return WithPart(WithPart(KeySchema::Begin(KeyKind::kSeriesTag, metric_), ValueView::String(name)),
                  ValueView::String(value));
}

std::string SeriesKeys::Tag(std::string_view name, std::string_view value, SeriesId series) const {
  return WithPart(TagPrefix(name, value), Value::Uint(series));
}

KeyRange SeriesKeys::WithTag(std::string_view name, std::string_view value) const {
  return KeyRange::WithPrefix(TagPrefix(name, value));
}

std::string SeriesKeys::Chunk(SeriesId series, int64_t time_ms) const {
  return WithPart(ChunkPrefix(series), Value::Int(time_ms));
}

std::string SeriesKeys::ChunkPrefix(SeriesId series) const {
  return WithPart(KeySchema::Begin(KeyKind::kPointChunk, metric_), Value::Uint(series));
}

KeyRange SeriesKeys::ChunksOf(SeriesId series) const {
  return KeyRange::WithPrefix(ChunkPrefix(series));
}

KeyRange SeriesKeys::AllChunks() const {
  return KeyRange::WithPrefix(KeySchema::Begin(KeyKind::kPointChunk, metric_));
}

std::string SeriesKeys::Arrival(Version version) const {
  return WithPart(KeySchema::Begin(KeyKind::kRecentPoints, metric_), Value::Uint(version));
}

KeyRange SeriesKeys::ArrivalsAfter(Version version) const {
  return {Arrival(version + 1),
          KeySchema::PrefixEnd(KeySchema::Begin(KeyKind::kRecentPoints, metric_))};
}

std::vector<KeyRange> SeriesKeys::Everything() const {
  std::vector<KeyRange> ranges;
  for (const KeyKind kind : {KeyKind::kMetric, KeyKind::kSeries, KeyKind::kSeriesTag,
                             KeyKind::kPointChunk, KeyKind::kRecentPoints}) {
    ranges.push_back(KeyRange::WithPrefix(KeySchema::Begin(kind, metric_)));
  }
  return ranges;
}

uint64_t SeriesKeys::NumberIn(std::string_view key) {
  KeyReader parts(key.substr(1));
  parts.ReadOwner();
  const Value number = parts.ReadValue().value_or(Value());
  if (number.view().type() == Type::kUint) return number.view().AsUint();
  return number.view().ToInt64().value_or(0);
}

}  // namespace themis
