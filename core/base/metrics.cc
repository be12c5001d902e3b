#include "core/base/metrics.h"

#include <prometheus/metric_family.h>
#include <prometheus/text_serializer.h>

#include <algorithm>
#include <limits>

namespace themis {

void DurationHistogram::Observe(double seconds) {
  const auto bucket = std::ranges::lower_bound(kBoundsSeconds, seconds) - kBoundsSeconds.begin();
  counts_[bucket].fetch_add(1, std::memory_order_relaxed);
  sum_ns_.fetch_add(static_cast<uint64_t>(std::max(seconds, 0.0) * 1e9), std::memory_order_relaxed);
}

struct MetricsWriter::Families {
  prometheus::ClientMetric& Add(std::string_view name, std::string_view help,
                                prometheus::MetricType type, const Labels& labels) {
    const std::string full_name = "themisdb_" + std::string(name);
    auto family = std::ranges::find(all, full_name, &prometheus::MetricFamily::name);
    if (family == all.end()) family = all.insert(family, {full_name, std::string(help), type, {}});
    prometheus::ClientMetric& metric = family->metric.emplace_back();
    for (const auto& [label, value] : labels) metric.label.push_back({label, value});
    return metric;
  }

  std::vector<prometheus::MetricFamily> all;
};

MetricsWriter::MetricsWriter() : families_(std::make_unique<Families>()) {}
MetricsWriter::~MetricsWriter() = default;

void MetricsWriter::Gauge(std::string_view name, std::string_view help, double value,
                          const Labels& labels) {
  families_->Add(name, help, prometheus::MetricType::Gauge, labels).gauge.value = value;
}

void MetricsWriter::Counter(std::string_view name, std::string_view help, uint64_t value,
                            const Labels& labels) {
  families_->Add(name, help, prometheus::MetricType::Counter, labels).counter.value =
      static_cast<double>(value);
}

void MetricsWriter::Histogram(std::string_view name, std::string_view help,
                              const DurationHistogram& histogram, const Labels& labels) {
  auto& out = families_->Add(name, help, prometheus::MetricType::Histogram, labels).histogram;
  const auto& bounds = DurationHistogram::kBoundsSeconds;
  for (size_t i = 0; i < histogram.counts_.size(); ++i) {
    out.sample_count += histogram.counts_[i].load(std::memory_order_relaxed);
    const double bound = i < bounds.size() ? bounds[i] : std::numeric_limits<double>::infinity();
    out.bucket.push_back({out.sample_count, bound});
  }
  out.sample_sum = static_cast<double>(histogram.sum_ns_.load(std::memory_order_relaxed)) / 1e9;
}

std::string MetricsWriter::Text() const {
  return prometheus::TextSerializer().Serialize(families_->all);
}

}  // namespace themis
