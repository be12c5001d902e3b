#include "core/store/wal_reader.h"

#include <algorithm>
#include <bit>

#include "core/blob/format/fragment_format.h"

namespace themis {
namespace {

// A masked checksum of the type and the payload, a length, and a type. Numbers are little-endian.
constexpr size_t kWalHeaderBytes = 7;
constexpr size_t kLengthAt = 4;
constexpr size_t kTypeAt = 6;
constexpr uint32_t kChecksumMask = 0xa282ead8;

enum class WalFragment : uint8_t { kPadding, kWhole, kFirst, kMiddle, kLast };

uint32_t LittleEndian(std::string_view bytes) {
  uint32_t number = 0;
  for (auto byte = bytes.rbegin(); byte != bytes.rend(); ++byte) {
    number = number << 8 | static_cast<uint8_t>(*byte);
  }
  return number;
}

}  // namespace

Status WalReader::Add(std::string_view bytes) {
  unread_.append(bytes);
  std::string_view rest = unread_;
  for (size_t used = 1; used != 0; offset_ += used) {
    THEMIS_ASSIGN(used, AddFragment(rest));
    rest.remove_prefix(used);
  }
  unread_.erase(0, unread_.size() - rest.size());
  return {};
}

Result<size_t> WalReader::AddFragment(std::string_view bytes) {
  const size_t left_in_block = kWalBlockBytes - offset_ % kWalBlockBytes;
  const size_t to_next_block = bytes.size() < left_in_block ? 0 : left_in_block;
  if (std::min(bytes.size(), left_in_block) < kWalHeaderBytes) return to_next_block;
  const size_t length = LittleEndian(bytes.substr(kLengthAt, 2));
  const auto type = static_cast<WalFragment>(bytes[kTypeAt]);
  if (type == WalFragment::kPadding && length == 0) return to_next_block;
  const size_t size = kWalHeaderBytes + length;
  if (bytes.size() < std::min(size, left_in_block)) return 0;

  const std::string_view checked = bytes.substr(kTypeAt, 1 + length);
  const bool begins = type == WalFragment::kWhole || type == WalFragment::kFirst;
  if (std::rotr(~Crc32c(checked), 15) + kChecksumMask != LittleEndian(bytes.substr(0, 4)) ||
      size > left_in_block || type > WalFragment::kLast || begins == within_record_) {
    return Error(Code::kCorruption, "it is damaged in the block at byte {}",
                 offset_ - offset_ % kWalBlockBytes);
  }
  record_ += checked.substr(1);
  within_record_ = type == WalFragment::kFirst || type == WalFragment::kMiddle;
  if (!within_record_) THEMIS_TRY(take_(std::exchange(record_, {})));
  return size;
}

}  // namespace themis
