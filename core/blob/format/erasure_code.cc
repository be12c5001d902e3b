#include "core/blob/format/erasure_code.h"

#include <isa-l/erasure_code.h>

#include <cstring>

#include "core/base/result.h"

namespace themis {
namespace {

unsigned char** Buffers(std::span<char* const> buffers) {
  return reinterpret_cast<unsigned char**>(const_cast<char**>(buffers.data()));
}

}  // namespace

ErasureCoder::ErasureCoder(const Layout& layout, std::span<const int> sources,
                           std::span<const int> wanted) {
  const size_t k = layout.data_shards;
  THEMIS_CHECK(sources.size() == k);
  if (layout.is_mirror()) return;

  // Row i makes fragment i from the data. Inverting the sources' rows gives the data from them.
  std::vector<unsigned char> generator(layout.fragments * k);
  gf_gen_cauchy1_matrix(generator.data(), layout.fragments, layout.data_shards);
  std::vector<unsigned char> chosen(k * k);
  for (size_t row = 0; row < k; ++row)
    std::memcpy(&chosen[row * k], &generator[sources[row] * k], k);
  std::vector<unsigned char> inverse(k * k);
  THEMIS_CHECK(gf_invert_matrix(chosen.data(), inverse.data(), layout.data_shards) == 0);

  std::vector<unsigned char> rows(wanted.size() * k);
  for (size_t row = 0; row < wanted.size(); ++row) {
    for (size_t column = 0; column < k; ++column) {
      for (size_t i = 0; i < k; ++i) {
        rows[row * k + column] ^= gf_mul(generator[wanted[row] * k + i], inverse[i * k + column]);
      }
    }
  }
  tables_.resize(32 * rows.size());
  ec_init_tables(layout.data_shards, static_cast<int>(wanted.size()), rows.data(), tables_.data());
}

void ErasureCoder::Compute(std::span<char* const> sources, std::span<char* const> wanted,
                           size_t size) {
  if (tables_.empty()) {
    for (char* copy : wanted) std::memcpy(copy, sources[0], size);
    return;
  }
  ec_encode_data(static_cast<int>(size), static_cast<int>(sources.size()),
                 static_cast<int>(wanted.size()), tables_.data(), Buffers(sources),
                 Buffers(wanted));
}

}  // namespace themis
