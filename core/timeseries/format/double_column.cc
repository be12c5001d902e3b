#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <optional>
#include <vector>

#include "core/timeseries/format/bits.h"
#include "core/timeseries/format/columns.h"

namespace themis {
namespace {

// The first byte is a number of decimals, or this.
constexpr uint8_t kXorCoded = 0xff;
constexpr std::array kPowersOfTen = {1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10};
// Arithmetic leaves numbers such as 0.30000000000000004 a few doubles away from a short decimal,
// and a running sum drifts further. The far limit comes second, as it would take real digits for
// drift.
constexpr std::array<uint64_t, 2> kMaxCorrections = {15, 1 << 20};
constexpr size_t kNumbersPerException = 32;

uint64_t BitsOf(double number) { return std::bit_cast<uint64_t>(number); }

uint64_t UnscaledBits(int64_t scaled, double power) {
  return BitsOf(static_cast<double>(scaled) / power);
}

struct ScaledNumbers {
  std::vector<int64_t> scaled;
  std::vector<int64_t> corrections;  // to add to the bits of scaled / power
  std::vector<size_t> exceptions;    // the positions of those that are stored whole
};

// False if too many numbers have more decimals than that.
bool Scale(std::span<const double> numbers, double power, uint64_t max_correction,
           ScaledNumbers& out) {
  out.exceptions.clear();
  for (size_t i = 0; i < numbers.size(); ++i) {
    const double product = numbers[i] * power;
    const bool in_range = std::abs(product) < 0x1p59;
    const int64_t scaled = in_range ? std::llrint(product) : 0;
    const uint64_t correction = BitsOf(numbers[i]) - UnscaledBits(scaled, power);
    const bool fits = in_range && correction + max_correction <= 2 * max_correction;
    const int64_t neighbour = i > 0 ? out.scaled[i - 1] : 0;
    out.scaled[i] = fits ? scaled : neighbour;
    out.corrections[i] = fits ? static_cast<int64_t>(correction) : 0;
    if (fits) continue;
    out.exceptions.push_back(i);
    if (out.exceptions.size() > numbers.size() / kNumbersPerException) return false;
  }
  return true;
}

std::optional<std::string> EncodeScaled(std::span<const double> numbers, uint64_t max_correction) {
  ScaledNumbers parts{std::vector<int64_t>(numbers.size()), std::vector<int64_t>(numbers.size())};
  for (size_t decimals = 0; decimals < kPowersOfTen.size(); ++decimals) {
    if (!Scale(numbers, kPowersOfTen.at(decimals), max_correction, parts)) continue;
    std::string out(1, static_cast<char>(decimals));
    PutIntegerColumn(out, parts.scaled);
    PutIntegerColumn(out, parts.corrections);
    PutVarint(out, parts.exceptions.size());
    for (const size_t position : parts.exceptions) {
      PutVarint(out, position);
      PutFixed(out, BitsOf(numbers[position]));
    }
    return out;
  }
  return std::nullopt;
}

void ReadScaled(ByteReader& in, double power, std::span<double> numbers) {
  std::vector<int64_t> scaled(numbers.size());
  std::vector<int64_t> corrections(numbers.size());
  ReadIntegerColumn(in, scaled);
  ReadIntegerColumn(in, corrections);
  for (size_t i = 0; i < numbers.size(); ++i) {
    numbers[i] = std::bit_cast<double>(UnscaledBits(scaled[i], power) + corrections[i]);
  }
  for (uint64_t left = in.Varint(); left > 0 && in.ok(); --left) {
    const uint64_t position = in.Varint();
    if (position >= numbers.size()) return in.Fail();
    numbers[position] = std::bit_cast<double>(in.Fixed<uint64_t>());
  }
}

// The bits in which a number differs from the one before lie in a window, which is kept for as
// long as that is shorter than naming another.
std::string EncodeXored(std::span<const double> numbers) {
  constexpr int kWindowBits = 12;
  std::string out(1, static_cast<char>(kXorCoded));
  BitWriter bits(out);
  uint64_t previous = 0;
  int shift = 0;
  int width = 0;
  for (const double number : numbers) {
    const uint64_t change = previous ^ BitsOf(number);
    previous = BitsOf(number);
    bits.Put(change != 0 ? 1 : 0, 1);
    if (change == 0) continue;
    const int low = std::countr_zero(change);
    const int high = 64 - std::countl_zero(change);
    const bool moves = low < shift || high > shift + width || high - low + kWindowBits < width;
    bits.Put(moves ? 1 : 0, 1);
    if (moves) {
      shift = low;
      width = high - low;
      bits.Put(shift, 6);
      bits.Put(width - 1, 6);
    }
    bits.Put(change >> shift, width);
  }
  bits.Finish();
  return out;
}

void ReadXored(ByteReader& in, std::span<double> numbers) {
  BitReader bits(in);
  uint64_t previous = 0;
  int shift = 0;
  int width = 0;
  for (double& number : numbers) {
    if (bits.Get(1) != 0) {
      if (bits.Get(1) != 0) {
        shift = static_cast<int>(bits.Get(6));
        width = static_cast<int>(bits.Get(6)) + 1;
      }
      previous ^= bits.Get(width) << shift;
    }
    number = std::bit_cast<double>(previous);
  }
}

}  // namespace

void PutDoubleColumn(std::string& out, std::span<const double> numbers) {
  std::optional<std::string> scaled;
  for (const uint64_t max_correction : kMaxCorrections) {
    if (!scaled) scaled = EncodeScaled(numbers, max_correction);
  }
  // Only numbers that mostly repeat do better by XOR than two bytes each.
  size_t changes = 0;
  for (size_t i = 1; i < numbers.size(); ++i) changes += numbers[i] != numbers[i - 1] ? 1 : 0;
  if (scaled && scaled->size() <= 2 * changes) {
    out.append(*scaled);
    return;
  }
  const std::string xored = EncodeXored(numbers);
  out.append(scaled && scaled->size() <= xored.size() ? *scaled : xored);
}

void ReadDoubleColumn(ByteReader& in, std::span<double> numbers) {
  const auto decimals = in.Fixed<uint8_t>();
  if (decimals == kXorCoded) return ReadXored(in, numbers);
  if (decimals >= kPowersOfTen.size()) return in.Fail();
  ReadScaled(in, kPowersOfTen.at(decimals), numbers);
}

}  // namespace themis
