#include "core/blob/format/chunk_compression.h"

#include <zstd.h>

#include <algorithm>
#include <cstring>

#include "core/base/coding.h"

namespace themis {
namespace {

constexpr size_t kChunkBytes = 64 << 10;
constexpr int kLevel = 3;

Error Malformed() { return {Code::kCorruption, "its compressed bytes are malformed"}; }

}  // namespace

std::string ChunkCompressor::Add(std::string_view bytes) {
  std::string out;
  while (!bytes.empty()) {
    const std::string_view part = bytes.substr(0, kChunkBytes - pending_.size());
    pending_ += part;
    bytes.remove_prefix(part.size());
    if (pending_.size() == kChunkBytes) CompressPending(out);
  }
  return out;
}

std::string ChunkCompressor::Finish() {
  std::string out;
  if (!pending_.empty()) CompressPending(out);
  return out + sizes_;
}

void ChunkCompressor::CompressPending(std::string& out) {
  const size_t start = out.size();
  out.resize(start + ZSTD_compressBound(pending_.size()));
  const size_t size =
      ZSTD_compress(&out[start], out.size() - start, pending_.data(), pending_.size(), kLevel);
  THEMIS_CHECK(!ZSTD_isError(size));
  out.resize(start + size);
  PutFixed(sizes_, static_cast<uint32_t>(size));
  pending_.clear();
}

Status ChunkDecompressor::LoadIndex(const ReadStored& read) {
  const std::lock_guard lock(mutex_);
  if (!starts_.empty()) return {};
  const uint64_t index_bytes = 4 * ((size_bytes_ + kChunkBytes - 1) / kChunkBytes);
  if (index_bytes > stored_bytes_) return Malformed();
  std::string sizes(index_bytes, '\0');
  THEMIS_TRY(read(stored_bytes_ - index_bytes, sizes.size(), sizes.data()));
  std::vector<uint64_t> starts = {0};
  for (ByteReader in(sizes); !in.done();) starts.push_back(starts.back() + in.Fixed<uint32_t>());
  if (starts.back() != stored_bytes_ - index_bytes) return Malformed();
  starts_ = std::move(starts);
  return {};
}

Status ChunkDecompressor::Read(const ReadStored& read, uint64_t offset, size_t size, char* out) {
  if (size == 0) return {};
  THEMIS_TRY(LoadIndex(read));
  const uint64_t first = offset / kChunkBytes;
  const uint64_t last = (offset + size - 1) / kChunkBytes;
  std::string stored(starts_[last + 1] - starts_[first], '\0');
  THEMIS_TRY(read(starts_[first], stored.size(), stored.data()));

  std::string chunk(kChunkBytes, '\0');
  for (uint64_t number = first; number <= last; ++number) {
    const uint64_t begin = number * kChunkBytes;
    const size_t got =
        ZSTD_decompress(chunk.data(), chunk.size(), &stored[starts_[number] - starts_[first]],
                        starts_[number + 1] - starts_[number]);
    if (got != std::min<uint64_t>(kChunkBytes, size_bytes_ - begin)) return Malformed();
    const uint64_t from = std::max(offset, begin);
    const uint64_t to = std::min(offset + size, begin + got);
    std::memcpy(out + (from - offset), &chunk[from - begin], to - from);
  }
  return {};
}

}  // namespace themis
