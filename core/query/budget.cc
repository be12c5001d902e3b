#include "core/query/budget.h"

#include <utility>

namespace themis {

QueryBudget::QueryBudget(const Clock& clock, int64_t timeout_ms, size_t memory_bytes,
                         std::stop_token stop)
    : clock_(&clock),
      timeout_ms_(timeout_ms),
      deadline_ms_(clock.SteadyMs() + timeout_ms),
      memory_bytes_(memory_bytes),
      stop_(std::move(stop)) {}

Status QueryBudget::Check() const {
  if (stop_.stop_requested()) return Error(Code::kCancelled, "the query was stopped");
  if (clock_->SteadyMs() <= deadline_ms_) return {};
  return Error(Code::kUnavailable,
               "the query ran past its time limit of {} s; narrow it, add an index for it, or "
               "raise limits.query_seconds",
               static_cast<double>(timeout_ms_) / 1000);
}

}  // namespace themis
