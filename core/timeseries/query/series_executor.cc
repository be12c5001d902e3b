#include "core/timeseries/query/series_executor.h"

#include <algorithm>
#include <map>

namespace themis {
namespace {

// Makes one series of the answer out of one or more that are stored.
class AnswerSink : public SampleSink {
 public:
  explicit AnswerSink(size_t max_points) : max_points_(max_points) {}

  Status Check() const final {
    if (given_ + size() <= max_points_) return {};
    return Error(Code::kTooLarge,
                 "the answer has more than {} points; narrow 'from' and 'to', aggregate with a "
                 "longer 'step', or raise limits.query_points",
                 max_points_);
  }

  // Gives what it has been given since the last call.
  std::vector<Sample> Finish() {
    given_ += size();
    return Drain();
  }

 private:
  virtual size_t size() const = 0;
  virtual std::vector<Sample> Drain() = 0;

  const size_t max_points_;
  size_t given_ = 0;
};

class RawSink final : public AnswerSink {
 public:
  using AnswerSink::AnswerSink;

  bool TakeSummary(const SampleSummary& /*summary*/) override { return false; }
  void Take(Samples samples) override {
    samples_.insert(samples_.end(), samples.begin(), samples.end());
  }

 private:
  size_t size() const override { return samples_.size(); }
  std::vector<Sample> Drain() override { return std::exchange(samples_, {}); }

  std::vector<Sample> samples_;
};

class AggregatingSink final : public AnswerSink {
 public:
  AggregatingSink(const SeriesQuery& query, size_t max_points)
      : AnswerSink(max_points), query_(query), aggregate_(*query.aggregate) {}

  bool TakeSummary(const SampleSummary& summary) override {
    const int64_t start_ms = StepOf(summary.first.time_ms);
    if (start_ms != StepOf(summary.last.time_ms)) return false;
    Add(start_ms, summary);
    return true;
  }

  void Take(Samples samples) override {
    while (!samples.empty()) {
      const int64_t start_ms = StepOf(samples.front().time_ms);
      const int64_t end_ms = query_.step_ms ? start_ms + *query_.step_ms : TimeRange().end_ms;
      Add(start_ms, SampleSummary::Of(TakeBefore(samples, end_ms)));
    }
  }

 private:
  struct Step {
    long double sum = 0;
    uint64_t count = 0;
    Sample chosen;  // by min, max, first or last
  };

  int64_t StepOf(int64_t time_ms) const {
    return query_.step_ms ? AlignDown(time_ms, *query_.step_ms) : 0;
  }

  void Add(int64_t start_ms, const SampleSummary& summary) {
    // A series' steps come in order, so the next is nearly always right after the last.
    const auto at = steps_.try_emplace(next_, start_ms);
    next_ = std::next(at);
    Step& step = at->second;
    Choose(summary, step);
    step.sum += summary.sum;
    step.count += summary.count;
    first_ms_ = std::min(first_ms_, summary.first.time_ms);
  }

  // Of series with a sample at the same time, `first` takes the first and `last` the last.
  void Choose(const SampleSummary& summary, Step& step) const {
    const bool empty = step.count == 0;
    Sample& chosen = step.chosen;
    if (aggregate_ == SeriesAggregate::kMin) {
      if (empty || summary.min < chosen.value) chosen.value = summary.min;
    } else if (aggregate_ == SeriesAggregate::kMax) {
      if (empty || chosen.value < summary.max) chosen.value = summary.max;
    } else if (aggregate_ == SeriesAggregate::kFirst) {
      if (empty || summary.first.time_ms < chosen.time_ms) chosen = summary.first;
    } else if (aggregate_ == SeriesAggregate::kLast) {
      if (empty || summary.last.time_ms >= chosen.time_ms) chosen = summary.last;
    }
  }

  Reading ValueOf(const Step& step) const {
    if (aggregate_ == SeriesAggregate::kCount) return Reading::OfInteger(step.count);
    if (aggregate_ == SeriesAggregate::kSum) return {static_cast<double>(step.sum)};
    if (aggregate_ != SeriesAggregate::kAvg) return step.chosen.value;
    // Dividing in long double would round twice, and miss the mean of small whole numbers.
    const double mean = static_cast<double>(step.sum) / static_cast<double>(step.count);
    return {std::isfinite(mean) ? mean : static_cast<double>(step.sum / step.count)};
  }

  size_t size() const override { return steps_.size(); }

  std::vector<Sample> Drain() override {
    std::vector<Sample> samples;
    samples.reserve(steps_.size());
    for (const auto& [start_ms, step] : steps_) {
      samples.push_back(
          {query_.step_ms ? start_ms : query_.from_ms.value_or(first_ms_), ValueOf(step)});
    }
    steps_.clear();
    next_ = steps_.end();
    first_ms_ = kMaxSampleMs;
    return samples;
  }

  const SeriesQuery& query_;
  const SeriesAggregate aggregate_;
  std::map<int64_t, Step> steps_;
  std::map<int64_t, Step>::iterator next_ = steps_.end();
  int64_t first_ms_ = kMaxSampleMs;
};

class ExtentSink final : public SampleSink {
 public:
  bool TakeSummary(const SampleSummary& summary) override {
    Add(summary.count, summary.first, summary.last);
    return true;
  }
  void Take(Samples samples) override { Add(samples.size(), samples.front(), samples.back()); }

  SeriesExtent& extent() { return extent_; }

 private:
  void Add(uint64_t count, const Sample& first, const Sample& last) {
    if (extent_.points == 0) extent_.first_ms = first.time_ms;
    extent_.last_ms = last.time_ms;
    extent_.points += count;
  }

  SeriesExtent extent_;
};

// Renames each series to its group, and brings the members of each together.
Status RenameToGroups(std::span<const std::string> group_by, std::vector<SelectedSeries>& all) {
  for (SelectedSeries& series : all) {
    THEMIS_ASSIGN(const std::vector<SeriesTag> tags, DecodeSeriesName(series.name));
    std::vector<SeriesTagView> shared;
    for (const SeriesTag& tag : tags) {
      if (std::ranges::binary_search(group_by, tag.first)) shared.emplace_back(tag);
    }
    series.name.clear();
    THEMIS_TRY(EncodeSeriesName(shared, series.name));
  }
  std::ranges::stable_sort(all, {}, &SelectedSeries::name);
  return {};
}

Result<std::vector<AnsweredSeries>> Answer(SeriesScan& scan, std::span<const SelectedSeries> all,
                                           AnswerSink& sink, size_t max_series) {
  std::vector<AnsweredSeries> answer;
  for (size_t i = 0; i < all.size(); ++i) {
    THEMIS_TRY(scan.Read(all[i], sink));
    if (i + 1 < all.size() && all[i + 1].name == all[i].name) continue;
    std::vector<Sample> samples = sink.Finish();
    if (samples.empty()) continue;
    if (answer.size() == max_series) {
      return Error(Code::kTooLarge,
                   "the answer has more than {} series; select fewer by 'tags', merge them with "
                   "'group_by', or raise limits.query_series",
                   max_series);
    }
    THEMIS_ASSIGN(std::vector<SeriesTag> tags, DecodeSeriesName(all[i].name));
    answer.push_back({std::move(tags), std::move(samples)});
  }
  return answer;
}

}  // namespace

Result<std::vector<AnsweredSeries>> RunSeriesQuery(const MetricReader& reader,
                                                   const SeriesQuery& query, AnswerLimits limits) {
  const TimeRange ever;
  SeriesScan scan(reader,
                  {query.from_ms.value_or(ever.begin_ms), query.to_ms.value_or(ever.end_ms)});
  THEMIS_ASSIGN(std::vector<SelectedSeries> all, scan.Select(query.conditions));
  if (!query.aggregate) {
    RawSink sink(limits.max_points);
    return Answer(scan, all, sink, limits.max_series);
  }
  if (query.group_by) {
    std::vector<std::string> group_by = *query.group_by;
    std::ranges::sort(group_by);
    THEMIS_TRY(RenameToGroups(group_by, all));
  }
  AggregatingSink sink(query, limits.max_points);
  return Answer(scan, all, sink, limits.max_series);
}

Result<std::vector<SeriesExtent>> ListSeries(const MetricReader& reader,
                                             std::optional<std::string_view> after, size_t limit) {
  SeriesScan scan(reader, {});
  THEMIS_ASSIGN(std::vector<SelectedSeries> all, scan.Select({}));
  std::vector<SeriesExtent> extents;
  for (SelectedSeries& series : all) {
    if (extents.size() == limit) break;
    if (after && series.name <= *after) continue;
    ExtentSink sink;
    THEMIS_TRY(scan.Read(series, sink));
    sink.extent().name = std::move(series.name);
    if (sink.extent().points > 0) extents.push_back(std::move(sink.extent()));
  }
  return extents;
}

}  // namespace themis
