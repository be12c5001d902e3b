#include "core/blob/format/fragment_format.h"

#include <isa-l/crc.h>

#include <array>
#include <charconv>

#include "core/base/coding.h"

namespace themis {
namespace {

constexpr std::string_view kMagic = "ThemisDB";
constexpr uint8_t kFormatVersion = 1;
constexpr std::string_view kBlobPrefix = "blob_";
constexpr size_t kBlobNameBytes = kBlobPrefix.size() + 12;
constexpr std::string_view kMarkStart{"\xf7\x1e\0\0", 4};  // a frame's magic, and a length of zero

template <typename Unsigned>
bool ParseWhole(std::string_view text, Unsigned& value, int base) {
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value, base);
  return error == std::errc() && end == text.data() + text.size();
}

uint32_t ChecksumAt(uint32_t seed, uint64_t position, std::string_view bytes) {
  std::array<char, 12> prefix{};
  StoreFixed(prefix.data(), position);
  StoreFixed(&prefix[8], static_cast<uint32_t>(bytes.size()));
  return Crc32c(bytes, Crc32c({prefix.data(), prefix.size()}, seed));
}

void AppendFrame(uint32_t seed, uint64_t offset, std::string_view payload, std::string& out) {
  out.append(kMarkStart.substr(0, 2));
  PutFixed(out, static_cast<uint16_t>(payload.size()));
  PutFixed(out, ChecksumAt(seed, offset, payload));
  out.append(payload);
}

}  // namespace

uint32_t Crc32c(std::string_view bytes, uint32_t seed) {
  // ISA-L's signature lacks a const.
  auto* data = reinterpret_cast<unsigned char*>(const_cast<char*>(bytes.data()));
  return bytes.empty() ? seed : crc32_iscsi(data, static_cast<int>(bytes.size()), seed);
}

std::string BlobName(BlobId id) { return fmt::format("{}{:012x}", kBlobPrefix, id); }

std::optional<BlobId> ParseBlobName(std::string_view name) {
  BlobId id = 0;
  if (name.size() != kBlobNameBytes || !name.starts_with(kBlobPrefix) ||
      !ParseWhole(name.substr(kBlobPrefix.size()), id, 16)) {
    return std::nullopt;
  }
  return id;
}

std::string FragmentFileName(BlobId blob, FragmentId id) {
  return fmt::format("{}{:012x}.{}-{}", kBlobPrefix, blob, id.term, id.serial);
}

std::optional<FragmentId> ParseFragmentFileName(std::string_view name) {
  const size_t dash = name.find('-');
  FragmentId id;
  if (dash == std::string_view::npos || dash <= kBlobNameBytes || name[kBlobNameBytes] != '.' ||
      !ParseBlobName(name.substr(0, kBlobNameBytes)) ||
      !ParseWhole(name.substr(kBlobNameBytes + 1, dash - kBlobNameBytes - 1), id.term, 10) ||
      !ParseWhole(name.substr(dash + 1), id.serial, 10)) {
    return std::nullopt;
  }
  return id;
}

std::string EncodeHeader(const FragmentHeader& header) {
  std::string out(kMagic);
  for (const int byte : {int{kFormatVersion}, static_cast<int>(header.kind),
                         static_cast<int>(header.layout.mode), header.layout.data_shards,
                         header.layout.fragments, header.index, header.compressed ? 1 : 0, 0}) {
    out.push_back(static_cast<char>(byte));
  }
  PutFixed(out, header.layout.stripe_bytes);
  PutFixed(out, header.generation);
  for (const uint64_t number : {header.store, header.blob, header.id.term, header.id.serial}) {
    PutFixed(out, number);
  }
  out.resize(kHeaderBytes - 4);
  PutFixed(out, Crc32c(out));
  return out;
}

Result<FragmentHeader> DecodeHeader(std::string_view bytes) {
  if (bytes.size() < kHeaderBytes || !bytes.starts_with(kMagic) ||
      Crc32c(bytes.substr(0, kHeaderBytes - 4)) != LoadFixed<uint32_t>(&bytes[kHeaderBytes - 4])) {
    return Error(Code::kCorruption, "its header is damaged");
  }
  ByteReader in(bytes.substr(kMagic.size()));
  if (const auto version = in.Fixed<uint8_t>(); version != kFormatVersion) {
    return Error(Code::kUnsupportedFormat,
                 "it is in format {}, and this release reads format {}; use a newer release",
                 version, kFormatVersion);
  }
  FragmentHeader header;
  header.kind = static_cast<FragmentKind>(in.Fixed<uint8_t>());
  header.layout.mode = static_cast<RedundancyMode>(in.Fixed<uint8_t>());
  header.layout.data_shards = in.Fixed<uint8_t>();
  header.layout.fragments = in.Fixed<uint8_t>();
  header.index = in.Fixed<uint8_t>();
  header.compressed = in.Fixed<uint8_t>() != 0;
  in.Bytes(1);
  header.layout.stripe_bytes = in.Fixed<uint32_t>();
  header.generation = in.Fixed<uint32_t>();
  for (uint64_t* number : {&header.store, &header.blob, &header.id.term, &header.id.serial}) {
    *number = in.Fixed<uint64_t>();
  }
  if (header.kind > FragmentKind::kJournal || !header.layout.valid()) {
    return Error(Code::kCorruption, "its header is malformed");
  }
  return header;
}

uint32_t ChecksumSeed(const FragmentHeader& header) {
  const FragmentId id = header.kind == FragmentKind::kLog ? FragmentId() : header.id;
  std::array<char, 28> identity{};
  StoreFixed(identity.data(), header.blob);
  StoreFixed(&identity[8], header.generation);
  StoreFixed(&identity[12], id.term);
  StoreFixed(&identity[20], id.serial);
  return Crc32c({identity.data(), identity.size()});
}

uint32_t BlockChecksum(uint32_t seed, uint64_t number, std::string_view payload) {
  return ChecksumAt(seed, number, payload);
}

bool BlockIsIntact(uint32_t seed, uint64_t number, std::string_view block) {
  if (block.size() <= 4) return false;
  const std::string_view payload = block.substr(0, block.size() - 4);
  return BlockChecksum(seed, number, payload) == LoadFixed<uint32_t>(&block[payload.size()]);
}

void AppendFrames(uint32_t seed, uint64_t offset, std::string_view payload, std::string& out) {
  while (!payload.empty()) {
    const std::string_view part = payload.substr(0, kMaxFramePayloadBytes);
    AppendFrame(seed, offset, part, out);
    offset += kFrameHeaderBytes + part.size();
    payload.remove_prefix(part.size());
  }
}

void AppendMark(uint32_t seed, uint64_t offset, std::string& out) {
  AppendFrame(seed, offset, {}, out);
}

std::optional<std::string_view> FrameAt(uint32_t seed, uint64_t offset, std::string_view bytes) {
  if (bytes.size() < kFrameHeaderBytes || !bytes.starts_with(kMarkStart.substr(0, 2))) {
    return std::nullopt;
  }
  const size_t size = LoadFixed<uint16_t>(&bytes[2]);
  if (size > kMaxFramePayloadBytes || kFrameHeaderBytes + size > bytes.size() ||
      ChecksumAt(seed, offset, bytes.substr(kFrameHeaderBytes, size)) !=
          LoadFixed<uint32_t>(&bytes[4])) {
    return std::nullopt;
  }
  return bytes.substr(0, kFrameHeaderBytes + size);
}

bool ContainsMark(uint32_t seed, uint64_t offset, std::string_view bytes) {
  for (size_t at = bytes.find(kMarkStart); at != std::string_view::npos;
       at = bytes.find(kMarkStart, at + 1)) {
    if (FrameAt(seed, offset + at, bytes.substr(at))) return true;
  }
  return false;
}

}  // namespace themis
