// Values for tests: from JSON text, and at random.
#pragma once

#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <limits>
#include <random>
#include <string>
#include <string_view>
#include <vector>

#include "core/entity/json.h"
#include "core/entity/value_builder.h"
#include "tests/support/results.h"

namespace themis {

inline Value FromJson(std::string_view json) { return Must(ParseJson(json)); }

// Favours the edges of each type, and near-collisions between values.
class RandomValues {
 public:
  explicit RandomValues(uint64_t seed) : random_(seed) {}

  size_t Below(size_t bound) { return random_() % bound; }

  Value Next(int depth = 3) {
    ValueBuilder out;
    Add(out, depth);
    return out.Finish();
  }

 private:
  void Add(ValueBuilder& out, int depth) {
    const size_t kind = Below(depth > 0 ? 11 : 8);
    if (kind == 0) {
      Below(3) == 0 ? out.Null() : out.Bool(Below(2) == 0);
    } else if (kind < 4) {
      AddNumber(out);
    } else if (kind < 7) {
      kind == 6 ? out.Binary(Text() + std::string(Below(3), '\xff')) : out.String(Text());
    } else if (kind == 7) {
      std::vector<float> numbers(Below(3));
      for (float& number : numbers) number = Below(2) == 0 ? 1 : Finite<float, uint32_t>();
      out.Vector(numbers);
    } else {
      AddContainer(out, /*object=*/kind == 8, depth);
    }
  }

  void AddContainer(ValueBuilder& out, bool object, int depth) {
    object ? out.BeginObject() : out.BeginArray();
    // Now and then long enough for a count of two bytes.
    const size_t count = depth == 1 && Below(50) == 0 ? 130 : Below(4);
    for (size_t i = 0; i < count; ++i) {
      if (object) out.Key(Text() + std::to_string(i));
      Add(out, depth - 1);
    }
    out.End();
  }

  void AddNumber(ValueBuilder& out) {
    constexpr std::array<uint64_t, 4> kEdges = {0, 1ULL << 53, 1ULL << 63, 1ULL << 60};
    const uint64_t bits = kEdges[Below(kEdges.size())] + Below(5) - 2;
    const auto negated = static_cast<int64_t>(0 - bits);
    const std::array<Value, 6> numbers = {
        Value::Uint(bits),
        Value::Int(negated),
        Value::Double(static_cast<double>(bits)),
        Value::Double(-static_cast<double>(bits) / static_cast<double>(1 + Below(2))),
        Value::Int(static_cast<int64_t>(random_())),
        Value::Double(Finite<double, uint64_t>())};
    out.Add(numbers[Below(numbers.size())]);
  }

  template <typename Real, typename Bits>
  Real Finite() {
    const auto number = std::bit_cast<Real>(static_cast<Bits>(random_()));
    return std::isfinite(number) ? number : std::numeric_limits<Real>::max();
  }

  std::string Text() {
    constexpr std::array<std::string_view, 9> kPieces = {
        "a", "b", {"\0", 1}, "\x01", ":", "\"\\\n", "é", "🦉", "long enough to fill a word"};
    std::string text;
    for (size_t count = Below(4); count > 0; --count) text += kPieces[Below(kPieces.size())];
    return text;
  }

  std::mt19937_64 random_;
};

}  // namespace themis
