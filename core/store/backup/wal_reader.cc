#include "core/store/backup/wal_reader.h"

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

Status WalReader::Add(std::string_view blocks) {
  for (size_t at = 0; at < blocks.size(); at += kWalBlockBytes, offset_ += kWalBlockBytes) {
    THEMIS_TRY(AddBlock(blocks.substr(at, kWalBlockBytes)));
  }
  return {};
}

Status WalReader::AddBlock(std::string_view block) {
  const bool is_last = block.size() < kWalBlockBytes;
  while (block.size() >= kWalHeaderBytes) {
    const size_t length = LittleEndian(block.substr(kLengthAt, 2));
    const auto type = static_cast<WalFragment>(block[kTypeAt]);
    if (type == WalFragment::kPadding && length == 0) return {};
    if (is_last && kWalHeaderBytes + length > block.size()) return {};

    const std::string_view checked = block.substr(kTypeAt, 1 + length);
    const bool begins = type == WalFragment::kWhole || type == WalFragment::kFirst;
    if (std::rotr(~Crc32c(checked), 15) + kChecksumMask != LittleEndian(block.substr(0, 4)) ||
        checked.size() != 1 + length || type > WalFragment::kLast || begins == within_record_) {
      return Error(Code::kCorruption, "it is damaged in the block at byte {}", offset_);
    }
    record_ += checked.substr(1);
    block.remove_prefix(kWalHeaderBytes + length);
    within_record_ = type == WalFragment::kFirst || type == WalFragment::kMiddle;
    if (!within_record_) THEMIS_TRY(take_(std::exchange(record_, {})));
  }
  return {};
}

}  // namespace themis
