// What an aggregation works out for each group.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "core/base/result.h"
#include "core/entity/field_path.h"
#include "core/entity/value.h"

namespace themis {

struct Metric {
  enum class Kind : uint8_t { kCount, kSum, kAvg, kMin, kMax };

  // Takes such as {"n":{"$count":{}},"mean":{"$avg":"age"}}. Fails with kInvalidRequest.
  static Result<std::vector<Metric>> ParseAll(ValueView metrics);

  std::string name;
  Kind kind = Kind::kCount;
  FieldPath path;  // none for kCount
};

// One metric of one group. As in MongoDB, $sum and $avg pass over what is not a number, and $min
// and $max over null. Integers add up exactly.
class Accumulator {
 public:
  void Add(Metric::Kind kind, ValueView value);
  // Fails with kInvalidValue for a sum that no double can hold.
  Result<Value> Finish(const Metric& metric) const;

  size_t size_bytes() const { return sizeof(*this) + extreme_.view().payload().size(); }

 private:
  void AddNumber(ValueView number);

  __int128 integers_ = 0;
  long double doubles_ = 0;
  long double lost_in_rounding_ = 0;
  uint64_t count_ = 0;
  bool has_doubles_ = false;
  Value extreme_;
};

}  // namespace themis
