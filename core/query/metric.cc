#include "core/query/metric.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <utility>

#include "core/entity/compare.h"
#include "core/entity/json.h"
#include "core/entity/members.h"

namespace themis {
namespace {

constexpr std::array<std::string_view, 5> kKindNames = {"$count", "$sum", "$avg", "$min", "$max"};
constexpr size_t kMaxMetrics = 100;

Result<Metric> ParseMetric(const Field& given) {
  if (given.name == "key") return Error(Code::kInvalidRequest, "that name holds the group's key");
  const Field operation = *given.value.fields();
  const auto* kind = std::ranges::find(kKindNames, operation.name);
  if (given.value.size() != 1 || kind == kKindNames.end()) {
    return Error(Code::kInvalidRequest,
                 R"(give one of $count, $sum, $avg, $min and $max, as in {{"$avg":"age"}}, not {})",
                 Excerpt(given.value));
  }
  Metric metric = {std::string(given.name), static_cast<Metric::Kind>(kind - kKindNames.begin())};
  if (metric.kind == Metric::Kind::kCount) {
    if (operation.value.is_object() && operation.value.size() == 0) return metric;
    return Error(Code::kInvalidRequest, "$count takes {{}}, not {}", Excerpt(operation.value));
  }
  if (!operation.value.is_string()) {
    return Error(Code::kInvalidRequest, "{} takes the name of a field, not {}", operation.name,
                 Excerpt(operation.value));
  }
  // MongoDB writes a field here as "$age".
  std::string_view path = operation.value.AsString();
  if (path.starts_with('$')) path.remove_prefix(1);
  THEMIS_ASSIGN(metric.path, ParseStoredPath(path));
  return metric;
}

}  // namespace

Result<std::vector<Metric>> Metric::ParseAll(ValueView metrics) {
  if (!IsGiven(metrics)) return std::vector<Metric>{{.name = "count"}};
  if (!metrics.is_object() || metrics.size() > kMaxMetrics) {
    return Error(Code::kInvalidRequest,
                 R"('metrics' must be an object of up to {}, such as {{"n":{{"$count":{{}}}}}})",
                 kMaxMetrics);
  }
  std::vector<Metric> parsed;
  for (const Field field : metrics.fields()) {
    Result<Metric> metric = ParseMetric(field);
    if (!metric) return metric.error().Within("the metric " + Excerpt(field.name));
    parsed.push_back(std::move(*metric));
  }
  return parsed;
}

void Accumulator::Add(Metric::Kind kind, ValueView value) {
  switch (kind) {
    case Metric::Kind::kCount:
      ++count_;
      break;
    case Metric::Kind::kSum:
    case Metric::Kind::kAvg:
      if (value.is_number()) AddNumber(value);
      break;
    case Metric::Kind::kMin:
    case Metric::Kind::kMax:
      if (!IsGiven(value)) break;
      const int order = Compare(value, extreme_);
      if (count_++ == 0 || (kind == Metric::Kind::kMin ? order < 0 : order > 0)) {
        extreme_ = Value(value);
      }
      break;
  }
}

void Accumulator::AddNumber(ValueView number) {
  ++count_;
  if (number.type() == Type::kInt) {
    integers_ += number.AsInt();
  } else if (number.type() == Type::kUint) {
    integers_ += number.AsUint();
  } else {
    // Neumaier's compensated sum.
    has_doubles_ = true;
    const long double term = number.AsDouble();
    const long double sum = doubles_ + term;
    lost_in_rounding_ +=
        std::abs(doubles_) >= std::abs(term) ? (doubles_ - sum) + term : (term - sum) + doubles_;
    doubles_ = sum;
  }
}

Result<Value> Accumulator::Finish(const Metric& metric) const {
  const long double sum = static_cast<long double>(integers_) + doubles_ + lost_in_rounding_;
  switch (metric.kind) {
    case Metric::Kind::kCount:
      return Value::Uint(count_);
    case Metric::Kind::kMin:
    case Metric::Kind::kMax:
      return count_ == 0 ? Value(ValueView::Null()) : extreme_;
    case Metric::Kind::kAvg:
      if (count_ == 0) return Value(ValueView::Null());
      return Value::Double(static_cast<double>(sum / static_cast<long double>(count_)));
    case Metric::Kind::kSum:
      break;
  }
  if (!has_doubles_ && integers_ >= std::numeric_limits<int64_t>::min() &&
      integers_ <= std::numeric_limits<uint64_t>::max()) {
    return integers_ < 0 ? Value::Int(static_cast<int64_t>(integers_))
                         : Value::Uint(static_cast<uint64_t>(integers_));
  }
  if (std::abs(sum) > std::numeric_limits<double>::max()) {
    return Error(Code::kInvalidValue, "the metric {} is too large for a number; narrow the filter",
                 Excerpt(metric.name));
  }
  return Value::Double(static_cast<double>(sum));
}

}  // namespace themis
