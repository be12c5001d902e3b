#include "core/database/transfer/encoding_census.h"

#include "core/base/text_decoding.h"

namespace themis {
namespace {

constexpr size_t kMaxCharacterBytes = 4;
constexpr size_t kLongRun = 3;

}  // namespace

void EncodingCensus::CountByte(uint8_t byte) {
  lines_.Pass(static_cast<char>(byte));
  run_ = byte < 0x80 ? 0 : run_ + 1;
  if (run_ == 0) return;
  ++high_bytes_;
  if (run_ >= kLongRun) high_bytes_in_runs_ += run_ == kLongRun ? kLongRun : 1;
  if (byte == 0x81 || byte == 0x8d || byte == 0x8f || byte == 0x90 || byte == 0x9d) {
    has_unassigned_byte_ = true;
  }
}

void EncodingCensus::Add(std::string_view chunk) {
  std::string_view rest = pending_.append(chunk);
  while (true) {
    const size_t valid = ValidUtf8Prefix(rest);
    for (const char byte : rest.substr(0, valid)) {
      CountByte(byte);
      if (static_cast<uint8_t>(byte) >= 0xc0) ++utf8_characters_;
    }
    rest.remove_prefix(valid);
    if (rest.empty() || (rest.size() < kMaxCharacterBytes && !chunk.empty())) break;
    if (stray_bytes_++ == 0) first_stray_line_ = line();
    CountByte(rest.front());
    rest.remove_prefix(1);
  }
  pending_.erase(0, pending_.size() - rest.size());
}

bool EncodingCensus::looks_like_windows_1252() const {
  return !has_unassigned_byte_ && utf8_characters_ * 20 < stray_bytes_ &&
         high_bytes_in_runs_ * 2 < high_bytes_;
}

}  // namespace themis
