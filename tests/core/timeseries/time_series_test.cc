#include "core/timeseries/time_series.h"

#include <algorithm>
#include <future>
#include <map>
#include <thread>

#include "core/timeseries/query/series_executor.h"
#include "tests/core/timeseries/random_samples.h"
#include "tests/support/results.h"
#include "tests/support/temp_dir.h"

namespace themis {
namespace {

using Tags = std::vector<SeriesTag>;  // sorted
using TaggedSamples = std::vector<std::pair<Tags, Sample>>;

constexpr int64_t kNever = 3'600'000;

class TimeSeriesTest {
 protected:
  TimeSeriesTest() { Reopen(); }

  void Reopen() {
    series_.reset();
    store_.reset();
    store_ = Must(Store::Open({.plain_directory = directory_.path(), .clock = &clock_}));
    series_ = std::make_unique<TimeSeries>(*store_, clock_, options_);
  }

  void Write(const TaggedSamples& points, std::string_view metric = "m") {
    PointBatch batch;
    for (const auto& [tags, sample] : points) {
      std::vector<SeriesTagView> views(tags.begin(), tags.end());
      std::string name;
      Must(EncodeSeriesName(views, name));
      batch.Add(Must(batch.AddSeries(metric, name)), sample);
    }
    const auto done = std::make_shared<std::promise<Result<Version>>>();
    series_->Write(batch, WriteConcern::kNone,
                   [done](Result<Version> version) { done->set_value(std::move(version)); });
    Must(done->get_future().get());
  }

  std::vector<AnsweredSeries> Run(const SeriesQuery& query, std::string_view metric = "m") const {
    return Must(RunSeriesQuery(Must(series_->Read(metric)), query, {1000, 1'000'000}));
  }

  std::vector<std::string> ValuesIn(const KeyRange& range) const {
    std::vector<std::string> values;
    const auto it = store_->Latest()->NewIterator(series_->context().FindFamily().value(), range);
    for (it->SeekToFirst(); it->Valid(); it->Next()) values.emplace_back(it->value());
    Must(it->status());
    return values;
  }
  std::vector<std::string> ChunksOf(std::string_view metric) const {
    return ValuesIn(Must(series_->Read(metric)).view.keys().AllChunks());
  }

  TempDir directory_;
  ManualClock clock_;
  TimeSeriesOptions options_ = {.retention_interval_ms = kNever, .pack_interval_ms = kNever};
  std::unique_ptr<Store> store_;
  std::unique_ptr<TimeSeries> series_;
};

// Every point in a map, and queries by going through all of them.
class NaiveModel {
 public:
  void Write(const TaggedSamples& points) {
    for (const auto& [tags, sample] : points) series_[tags][sample.time_ms] = sample.value;
  }

  uint64_t Expire(int64_t cutoff_ms) {
    uint64_t count = 0;
    for (auto& [tags, points] : series_) {
      count += std::erase_if(points, [&](const auto& point) { return point.first < cutoff_ms; });
    }
    return count;
  }

  void Check(const SeriesQuery& query, const std::vector<AnsweredSeries>& answer) const {
    const auto groups = Groups(query);
    REQUIRE(answer.size() == groups.size());
    auto series = answer.begin();
    for (const auto& [tags, steps] : groups) {
      REQUIRE(series->tags == tags);
      REQUIRE(series->samples.size() == steps.size());
      auto given = series++->samples.begin();
      for (const auto& [time_ms, samples] : steps) {
        if (!Agrees(query, time_ms, samples, *given++)) FAIL("the step at " << time_ms);
      }
    }
  }

 private:
  using Steps = std::map<int64_t, std::vector<Sample>>;

  static bool Selects(const SeriesQuery& query, const Tags& tags) {
    return std::ranges::all_of(query.conditions, [&](const TagCondition& condition) {
      return std::ranges::any_of(condition.values, [&](const std::string& value) {
        return std::ranges::count(tags, SeriesTag(condition.name, value)) != 0;
      });
    });
  }

  std::map<Tags, Steps> Groups(const SeriesQuery& query) const {
    std::map<Tags, Steps> groups;
    for (const auto& [tags, points] : series_) {
      if (!Selects(query, tags)) continue;
      Tags group = tags;
      std::erase_if(group, [&](const SeriesTag& tag) {
        return query.group_by && std::ranges::count(*query.group_by, tag.first) == 0;
      });
      Steps steps = std::move(groups[group]);
      for (const auto& [time_ms, value] : points) {
        if (time_ms < query.from_ms.value_or(INT64_MIN)) continue;
        if (time_ms >= query.to_ms.value_or(INT64_MAX)) continue;
        const int64_t step_ms = query.step_ms.value_or(1);
        const int64_t start_ms = time_ms - (time_ms % step_ms + step_ms) % step_ms;
        steps[query.aggregate && !query.step_ms ? 0 : start_ms].push_back({time_ms, value});
      }
      groups[group] = std::move(steps);
    }
    std::erase_if(groups, [](const auto& group) { return group.second.empty(); });
    return groups;
  }

  static bool SumAgrees(Samples samples, size_t divisor, double given) {
    long double sum = 0;
    long double magnitude = 0;
    for (const Sample& sample : samples) {
      sum += sample.value.number;
      magnitude += std::abs(sample.value.number);
    }
    const long double slack = magnitude / divisor * 1e-15L + 5e-324L;
    if (std::isinf(given)) return std::isinf(static_cast<double>(std::abs(sum / divisor) + slack));
    return std::abs(given - sum / divisor) <= slack;
  }

  static bool Agrees(const SeriesQuery& query, int64_t time_ms, std::vector<Sample> samples,
                     const Sample& given) {
    if (!query.aggregate) return SameBits(samples.front(), given);
    std::ranges::stable_sort(samples, {}, &Sample::time_ms);
    if (!query.step_ms) time_ms = query.from_ms.value_or(samples.front().time_ms);
    const SeriesAggregate aggregate = *query.aggregate;
    if (aggregate == SeriesAggregate::kSum || aggregate == SeriesAggregate::kAvg) {
      const size_t divisor = aggregate == SeriesAggregate::kSum ? 1 : samples.size();
      return given.time_ms == time_ms && SumAgrees(samples, divisor, given.value.number);
    }
    if (aggregate == SeriesAggregate::kCount) {
      return SameBits(given, {time_ms, {static_cast<double>(samples.size())}});
    }
    if (aggregate == SeriesAggregate::kMin || aggregate == SeriesAggregate::kMax) {
      std::ranges::sort(samples, {}, [](const Sample& sample) {
        return std::pair(static_cast<long double>(sample.value.number) + sample.value.excess,
                         !std::signbit(sample.value.number));
      });
    }
    const bool front = aggregate == SeriesAggregate::kMin || aggregate == SeriesAggregate::kFirst;
    return SameBits(given, {time_ms, (front ? samples.front() : samples.back()).value});
  }

  std::map<Tags, std::map<int64_t, Reading>> series_;
};

// Points on both sides of 1970, dense enough to split buckets and to hit earlier ones.
class RandomWorkload {
 public:
  explicit RandomWorkload(uint64_t seed)
      : random_(seed), unit_ms_(std::array{1, 1000, 10'000, 3'600'000}.at(seed % 4)) {}

  int64_t Below(int64_t count) { return random_.Between(0, count - 1); }
  int64_t Time() { return random_.Between(-2000, 2000) * unit_ms_; }

  TaggedSamples Points() {
    TaggedSamples points;
    for (int64_t runs = 1 + Below(3); runs > 0; --runs) {
      Tags tags;
      if (Below(4) > 0) tags.emplace_back("entity", Below(2) == 0 ? "a" : "");
      if (Below(4) > 0) tags.emplace_back("host", Below(2) == 0 ? "x" : std::string("x\0y", 3));
      const int64_t kind = Below(RandomReadings::kKinds);
      const int64_t start_ms = Time();
      for (int64_t i = Below(2) == 0 ? Below(3) : Below(1200); i >= 0; --i) {
        int64_t time_ms = Below(20) == 0 ? Time() : start_ms + i * unit_ms_;
        if (Below(500) == 0) time_ms = (kMaxSampleMs - Below(2)) * (Below(2) == 0 ? 1 : -1);
        points.emplace_back(tags, Sample{time_ms, random_.Next(kind)});
      }
    }
    return points;
  }

  SeriesQuery Query() {
    SeriesQuery query;
    if (Below(2) == 0) query.from_ms = Time() - Below(2);
    if (Below(2) == 0) query.to_ms = Time() + Below(2);
    if (Below(2) == 0) query.conditions.push_back({"host", {"x", "absent", "x"}});
    if (Below(3) == 0) query.conditions.push_back({"entity", {Below(2) == 0 ? "a" : ""}});
    if (Below(4) == 0) return query;
    query.aggregate = static_cast<SeriesAggregate>(Below(7));
    if (Below(4) > 0) query.step_ms = std::array{7, 360, 1000, 8640}.at(Below(4)) * unit_ms_;
    if (Below(2) == 0) query.group_by.emplace();
    if (query.group_by && Below(2) == 0) query.group_by->emplace_back("host");
    return query;
  }

 private:
  RandomReadings random_;
  const int64_t unit_ms_;
};

TEST_CASE_METHOD(TimeSeriesTest,
                 "Answers match a naive model across packing, expiry, compaction and restarts") {
  const uint64_t seed = GENERATE(range(0, 8));
  CAPTURE(seed);
  // Half of the runs also pack in the background.
  if (seed >= 4) options_.pack_bytes = 20'000;
  Reopen();
  RandomWorkload workload(seed);
  NaiveModel model;
  for (int round = 0; round < 50; ++round) {
    CAPTURE(round);
    const TaggedSamples points = workload.Points();
    Write(points);
    model.Write(points);
    const int64_t event = workload.Below(12);
    if (event < 4) Must(series_->Pack({}));
    if (event == 0 || event == 4) Must(store_->Compact("", {}));
    if (event == 1 || event == 5) Reopen();
    if (round % 20 == 19) {
      const int64_t cutoff_ms = workload.Time();
      const std::string length = fmt::format("{}ms", clock_.UnixMs() - cutoff_ms);
      Must(series_->Define("m", Must(SeriesRetention::Parse(length))));
      const uint64_t expired = model.Expire(cutoff_ms);
      model.Check({}, Run({}));
      REQUIRE(Must(series_->retention().Apply({})).points == expired);
      Must(series_->Define("m", std::nullopt));
    }
    for (int i = 0; i < 3; ++i) {
      const SeriesQuery query = workload.Query();
      model.Check(query, Run(query));
    }
  }
  model.Check({}, Run({}));
}

TEST_CASE_METHOD(TimeSeriesTest, "Points written one at a time end in the chunks of a bulk load") {
  RandomReadings random(1);
  TaggedSamples points;
  for (int64_t i = -1200; i < 1200; ++i) points.push_back({{}, {i * 10'000, random.Next(1)}});
  Write(points, "bulk");
  if (GENERATE(false, true)) std::shuffle(points.begin(), points.end(), std::mt19937(1));
  for (const auto& point : points) {
    Write({point}, "trickle");
    if (random.Between(0, 9) == 0) Must(series_->Pack({}));
  }
  Must(series_->Pack({}));
  CHECK(ChunksOf("bulk").size() > 2);
  CHECK((ChunksOf("trickle") == ChunksOf("bulk")));
}

TEST_CASE_METHOD(TimeSeriesTest, "A reader sees every acknowledged point while they are packed") {
  options_.pack_bytes = 4000;
  options_.retention_interval_ms = 50;
  Reopen();
  Must(series_->Define("m", Must(SeriesRetention::Parse("100y"))));
  std::atomic<int> acknowledged = 0;
  std::vector<std::jthread> writers;
  for (int64_t writer = 0; writer < 3; ++writer) {
    writers.emplace_back([&, writer] {
      for (int64_t i = 0; i < 700; ++i, ++acknowledged) Write({{{}, {i * 3 + writer, {1}}}});
    });
  }
  for (int before = 0; before < 2100;) {
    before = acknowledged;
    const auto answer = Run({.aggregate = SeriesAggregate::kCount});
    const double seen = answer.empty() ? 0 : answer[0].samples[0].value.number;
    if (seen < before || seen > acknowledged + 3) FAIL(seen << " seen after " << before);
  }
  CHECK(!ChunksOf("m").empty());
}

TEST_CASE_METHOD(TimeSeriesTest, "Packing more series than one commit holds keeps them apart") {
  TaggedSamples points;
  for (int i = 0; i < 3000; ++i) points.push_back({{{"n", std::to_string(i)}}, {0, {i * 1.0}}});
  Write(points);
  Must(series_->Pack({}));
  Write({{{{"n", "new"}}, {0, {-1}}}});
  Must(series_->Pack({}));
  CHECK(ChunksOf("m").size() == 3001);
  const auto answer = Run({.conditions = {{"n", {"999", "new"}}}});
  REQUIRE(answer.size() == 2);
  CHECK(answer[0].samples == std::vector<Sample>{{0, {999}}});
  CHECK(answer[1].samples == std::vector<Sample>{{0, {-1}}});
}

TEST_CASE_METHOD(TimeSeriesTest, "Expired series and deleted metrics leave no records behind") {
  options_.default_retention = Must(SeriesRetention::Parse("1h"));
  Reopen();
  for (const std::string_view metric : {"m", "deleted"}) {
    Write({{{{"host", "old"}}, {clock_.UnixMs(), {1}}}}, metric);
  }
  Must(series_->Pack({}));
  Write({{{{"host", "unpacked"}}, {clock_.UnixMs(), {1}}}}, "deleted");
  Must(series_->Drop("deleted"));
  clock_.Advance(3'600'000);
  CHECK(Run({}).size() == 1);
  clock_.Advance(1);
  CHECK(Run({}).empty());
  Must(series_->retention().Apply({}));
  CHECK(ValuesIn({}).size() == 1);  // the state of "m"

  Write({{{{"host", "new"}}, {clock_.UnixMs(), {2}}}}, "deleted");
  CHECK(Run({}, "deleted").size() == 1);
}

}  // namespace
}  // namespace themis
