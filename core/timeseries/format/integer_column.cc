#include <algorithm>
#include <bit>
#include <numeric>
#include <vector>

#include "core/timeseries/format/bits.h"
#include "core/timeseries/format/columns.h"

namespace themis {
namespace {

// Each block has a width of its own, so an outlier widens only its neighbours.
constexpr size_t kBlockSize = 64;
constexpr size_t kMaxOrder = 2;

struct BlockFrame {
  int64_t base;
  int width;
};

std::span<const int64_t> BlockAt(std::span<const int64_t> numbers, size_t start) {
  return numbers.subspan(start, std::min(kBlockSize, numbers.size() - start));
}

BlockFrame FrameOf(std::span<const int64_t> block) {
  int64_t low = block.front();
  int64_t high = low;
  for (const int64_t number : block) {
    low = std::min(low, number);
    high = std::max(high, number);
  }
  return {low, 64 - std::countl_zero(static_cast<uint64_t>(high) - static_cast<uint64_t>(low))};
}

size_t PackedBits(std::span<const int64_t> numbers) {
  size_t bits = 0;
  for (size_t start = 0; start < numbers.size(); start += kBlockSize) {
    const std::span<const int64_t> block = BlockAt(numbers, start);
    bits += block.size() * FrameOf(block).width;
  }
  return bits;
}

void PutBlock(std::string& out, std::span<const int64_t> block) {
  const BlockFrame frame = FrameOf(block);
  PutSignedVarint(out, frame.base);
  out.push_back(static_cast<char>(frame.width));
  BitWriter bits(out);
  for (const int64_t number : block) {
    bits.Put(static_cast<uint64_t>(number) - static_cast<uint64_t>(frame.base), frame.width);
  }
  bits.Finish();
}

// Bytes from a disk may hold any numbers, so sums wrap around.
int64_t WrappingSum(uint64_t a, uint64_t b) { return static_cast<int64_t>(a + b); }

void ReadBlock(ByteReader& in, std::span<int64_t> block) {
  const int64_t base = ReadSignedVarint(in);
  const int width = in.Fixed<uint8_t>();
  if (width > 64) return in.Fail();
  BitReader bits(in);
  for (int64_t& number : block) number = WrappingSum(base, bits.Get(width));
}

// What all differences are multiples of. Zero if the numbers are equal.
int64_t CommonUnit(std::span<const int64_t> numbers) {
  int64_t unit = 0;
  for (size_t i = 1; i < numbers.size() && unit != 1; ++i) {
    const int64_t delta = numbers[i] - numbers[i - 1];
    if (delta != unit && (unit == 0 || delta % unit != 0)) unit = std::gcd(unit, delta);
  }
  return unit;
}

}  // namespace

void PutIntegerColumn(std::string& out, std::span<const int64_t> numbers) {
  const int64_t unit = CommonUnit(numbers);
  PutSignedVarint(out, numbers.front());
  PutVarint(out, unit);
  if (unit == 0) return;

  std::vector<int64_t> terms(numbers.begin() + 1, numbers.end());
  for (int64_t& term : terms) term -= numbers.front();
  if (unit != 1) {
    for (int64_t& term : terms) term /= unit;
  }
  std::vector<int64_t> best = terms;
  size_t best_bits = PackedBits(terms);
  size_t best_order = 0;
  for (size_t order = 1; order <= kMaxOrder && best_bits > 0; ++order) {
    std::adjacent_difference(terms.begin(), terms.end(), terms.begin());
    if (const size_t bits = PackedBits(terms); bits < best_bits) {
      best = terms;
      best_bits = bits;
      best_order = order;
    }
  }
  out.push_back(static_cast<char>(best_order));
  for (size_t start = 0; start < best.size(); start += kBlockSize) {
    PutBlock(out, BlockAt(best, start));
  }
}

void ReadIntegerColumn(ByteReader& in, std::span<int64_t> numbers) {
  const int64_t first = ReadSignedVarint(in);
  const uint64_t unit = in.Varint();
  std::ranges::fill(numbers, first);
  if (unit == 0) return;

  const size_t order = in.Fixed<uint8_t>();
  if (order > kMaxOrder) return in.Fail();
  const std::span<int64_t> terms = numbers.subspan(1);
  for (size_t start = 0; start < terms.size(); start += kBlockSize) {
    ReadBlock(in, terms.subspan(start, std::min(kBlockSize, terms.size() - start)));
  }
  for (size_t i = 0; i < order; ++i) {
    int64_t sum = 0;
    for (int64_t& term : terms) term = sum = WrappingSum(sum, term);
  }
  for (int64_t& term : terms) term = WrappingSum(first, unit * static_cast<uint64_t>(term));
}

}  // namespace themis
