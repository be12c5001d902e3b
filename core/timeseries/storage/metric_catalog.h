// The definitions of metrics. They live in the system family, so they outlast a loss of points.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/base/result.h"
#include "core/store/snapshot.h"
#include "core/store/transaction.h"
#include "core/timeseries/format/sample.h"
#include "core/timeseries/storage/series_keys.h"

namespace themis {

// How long points are kept, counted from their own time.
class SeriesRetention {
 public:
  // For ever.
  SeriesRetention() = default;
  // Takes "forever" or a length of time such as "30d".
  static Result<SeriesRetention> Parse(std::string_view text);

  const std::string& text() const { return text_; }
  // The times that are still kept.
  TimeRange KeptAt(int64_t now_ms) const;

 private:
  std::string text_ = "forever";
  std::optional<int64_t> length_ms_;
};

struct MetricDefinition {
  SeriesKeys keys() const { return SeriesKeys(id); }

  std::string name;
  uint32_t id = 0;  // never reused
  FamilyId family = kSystemFamily;
  std::optional<SeriesRetention> retention;  // if absent, the server's default
};

// Each fails with kNotFound.
Result<MetricDefinition> FindMetric(const Snapshot& snapshot, std::string_view name);
Result<MetricDefinition> FindMetric(Transaction& transaction, std::string_view name);
// In the order of their names.
Result<std::vector<MetricDefinition>> ListMetrics(const Snapshot& snapshot);

// Defines a metric that does not exist yet. Fails with kTooLarge if there are `max_metrics`.
Result<MetricDefinition> CreateMetric(Transaction& transaction, std::string_view name,
                                      FamilyId family, size_t max_metrics);
void SaveMetric(Transaction& transaction, const MetricDefinition& metric);
// Removes the definition alone.
Status ForgetMetric(Transaction& transaction, const MetricDefinition& metric);

}  // namespace themis
