#include "api/http/request_metrics.h"

#include <string>

namespace themis {

void RequestMetrics::Record(const Route* route, int status, double seconds) {
  auto& row = route != nullptr ? rows_[route - routes_.data()] : rows_.back();
  Cell& cell = row[StatusPosition(status)];
  cell.count.fetch_add(1, std::memory_order_relaxed);
  cell.duration.Observe(seconds);
}

void RequestMetrics::Collect(MetricsWriter& out) const {
  for (size_t row = 0; row < rows_.size(); ++row) {
    const bool matched = row < routes_.size();
    for (size_t column = 0; column < kHttpStatuses.size(); ++column) {
      const Cell& cell = rows_[row][column];
      if (cell.count == 0) continue;
      const MetricsWriter::Labels labels = {
          {"method", std::string(MethodName(matched ? routes_[row].method : Method::kOther))},
          {"route", std::string(matched ? routes_[row].pattern : "unmatched")},
          {"status", std::to_string(kHttpStatuses[column].code)}};
      out.Counter("http_requests_total", "Requests answered", cell.count, labels);
      out.Histogram("http_request_duration_seconds", "From a request's head to its reply",
                    cell.duration, labels);
    }
  }
}

}  // namespace themis
