// The two lossless codecs of a chunk (docs/timeseries.md). A column does not store its length,
// which is at least one. A reader takes any bytes: it fills its span or fails the ByteReader.
#pragma once

#include <cstdint>
#include <span>
#include <string>

#include "core/base/coding.h"

namespace themis {

// Bit-packed as they are, as deltas or as deltas of deltas, whichever is shortest. Each number
// must be less than 2^60 from zero.
void PutIntegerColumn(std::string& out, std::span<const int64_t> numbers);
void ReadIntegerColumn(ByteReader& in, std::span<int64_t> numbers);

// As scaled integers if the numbers have few decimals, and else each XORed with the one before.
void PutDoubleColumn(std::string& out, std::span<const double> numbers);
void ReadDoubleColumn(ByteReader& in, std::span<double> numbers);

}  // namespace themis
