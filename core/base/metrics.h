// Metrics are pulled: each part keeps plain atomics and describes them to a MetricsWriter when
// Prometheus asks. Nothing on a request's path takes a lock or looks up a name.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace themis {

// Counts durations from 50 microseconds to 5 minutes. Thread-safe.
class DurationHistogram {
 public:
  static constexpr std::array kBoundsSeconds = {0.00005, 0.0001, 0.00025, 0.0005, 0.001, 0.0025,
                                                0.005,   0.01,   0.025,   0.05,   0.1,   0.25,
                                                0.5,     1.0,    2.5,     10.0,   60.0,  300.0};

  void Observe(double seconds);

 private:
  friend class MetricsWriter;

  std::array<std::atomic<uint64_t>, kBoundsSeconds.size() + 1> counts_{};
  std::atomic<uint64_t> sum_ns_ = 0;
};

// Gathers one scrape. Names are given without the "themisdb_" that they all get.
class MetricsWriter {
 public:
  using Labels = std::vector<std::pair<std::string, std::string>>;

  MetricsWriter();
  ~MetricsWriter();

  void Gauge(std::string_view name, std::string_view help, double value, const Labels& labels = {});
  void Counter(std::string_view name, std::string_view help, uint64_t value,
               const Labels& labels = {});
  void Histogram(std::string_view name, std::string_view help, const DurationHistogram& histogram,
                 const Labels& labels = {});

  // Prometheus' text format.
  std::string Text() const;

 private:
  struct Families;
  std::unique_ptr<Families> families_;
};

}  // namespace themis
