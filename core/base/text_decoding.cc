#include "core/base/text_decoding.h"

#include <unicode/ucnv.h>
#include <unicode/ustring.h>
#include <unicode/utf8.h>

#include <algorithm>
#include <array>
#include <cstdint>

namespace themis {
namespace {

using namespace std::string_view_literals;

bool Failed(UErrorCode status) { return status > U_ZERO_ERROR; }

// The size of the valid character that `bytes` begins with, or zero.
size_t CharacterSize(std::string_view bytes) {
  const auto* data = reinterpret_cast<const uint8_t*>(bytes.data());
  const auto size = static_cast<int32_t>(std::min<size_t>(bytes.size(), U8_MAX_LENGTH));
  int32_t position = 0;
  UChar32 character = 0;
  U8_NEXT(data, position, size, character);
  return character < 0 ? 0 : position;
}

}  // namespace

std::optional<UnicodeSignature> DetectUnicode(std::string_view head) {
  // The UTF-32LE mark begins with the UTF-16LE one, so it comes first.
  static constexpr std::array<std::pair<std::string_view, std::string_view>, 5> kMarks = {{
      {"\xef\xbb\xbf", "UTF-8"},
      {"\xff\xfe\0\0"sv, "UTF-32LE"},
      {"\0\0\xfe\xff"sv, "UTF-32BE"},
      {"\xff\xfe", "UTF-16LE"},
      {"\xfe\xff", "UTF-16BE"},
  }};
  for (const auto& [mark, encoding] : kMarks) {
    if (head.starts_with(mark)) return UnicodeSignature{encoding, mark.size()};
  }
  if (head.size() < 4) return std::nullopt;
  // Without a mark, ASCII characters at the start show their zero bytes.
  int zeros = 0;
  for (const char byte : head.substr(0, 4)) zeros = zeros << 1 | (byte == 0 ? 1 : 0);
  switch (zeros) {
    case 0b0111:
      return UnicodeSignature{"UTF-32LE"};
    case 0b1110:
      return UnicodeSignature{"UTF-32BE"};
    case 0b0101:
      return UnicodeSignature{"UTF-16LE"};
    case 0b1010:
      return UnicodeSignature{"UTF-16BE"};
    default:
      return std::nullopt;
  }
}

Result<std::string_view> DecodeText(std::string_view bytes, std::string& storage) {
  const std::optional<UnicodeSignature> signature = DetectUnicode(bytes);
  if (!signature) return bytes;
  bytes.remove_prefix(signature->mark_bytes);
  if (signature->encoding == "UTF-8") return bytes;
  THEMIS_ASSIGN(TextDecoder decoder, TextDecoder::Open(signature->encoding));
  std::string decoded;  // `bytes` may point into `storage`
  THEMIS_TRY(decoder.Decode(bytes, /*last=*/true, decoded));
  storage = std::move(decoded);
  return std::string_view(storage);
}

size_t ValidUtf8Prefix(std::string_view bytes) {
  size_t position = 0;
  while (position < bytes.size()) {
    if (static_cast<uint8_t>(bytes[position]) < 0x80) {
      ++position;
      continue;
    }
    const size_t size = CharacterSize(bytes.substr(position));
    if (size == 0) break;
    position += size;
  }
  return position;
}

size_t CountCharacters(std::string_view text) {
  return std::count_if(text.begin(), text.end(), [](char byte) { return !U8_IS_TRAIL(byte); });
}

void TextDecoder::Closer::operator()(UConverter* converter) const { ucnv_close(converter); }

Result<TextDecoder> TextDecoder::Open(std::string_view encoding) {
  TextDecoder decoder;
  decoder.encoding_ = encoding;
  // ICU takes an unknown name for the path of a table to load, so only its aliases are let through.
  UErrorCode status = U_ZERO_ERROR;
  if (encoding.find('\0') == std::string_view::npos &&
      ucnv_countAliases(decoder.encoding_.c_str(), &status) > 0) {
    const char* name = ucnv_getAlias(decoder.encoding_.c_str(), 0, &status);
    decoder.converter_.reset(ucnv_open(name, &status));
  }
  if (!decoder.converter_) {
    return Error(Code::kInvalidRequest,
                 "the encoding \"{}\" is unknown; use a name such as UTF-8, UTF-16LE, "
                 "windows-1252 or Shift_JIS",
                 encoding.substr(0, std::min<size_t>(ValidUtf8Prefix(encoding), 60)));
  }
  ucnv_setToUCallBack(decoder.converter_.get(), UCNV_TO_U_CALLBACK_STOP, nullptr, nullptr, nullptr,
                      &status);
  return decoder;
}

Status TextDecoder::Decode(std::string_view bytes, bool last, std::string& out) {
  // A surrogate pair must not be split between two conversions, so the buffer takes everything.
  std::u16string units(bytes.size() + 16, u'\0');
  const char* source = bytes.empty() ? "" : bytes.data();
  const char* const source_end = source + bytes.size();
  size_t count = 0;
  UErrorCode status = U_ZERO_ERROR;
  while (true) {
    UChar* target = &units[count];
    status = U_ZERO_ERROR;
    ucnv_toUnicode(converter_.get(), &target, units.data() + units.size(), &source, source_end,
                   nullptr, static_cast<UBool>(last), &status);
    count = target - units.data();
    if (status != U_BUFFER_OVERFLOW_ERROR) break;
    units.resize(units.size() * 2);
  }

  const size_t start = out.size();
  out.resize(start + count * 3);
  int32_t written = 0;
  UErrorCode encoded = U_ZERO_ERROR;
  u_strToUTF8(&out[start], static_cast<int32_t>(count * 3), &written, units.data(),
              static_cast<int32_t>(count), &encoded);
  out.resize(start + (Failed(encoded) ? 0 : written));
  if (Failed(status) || Failed(encoded)) {
    return Error(Code::kInvalidRequest, "the text is not valid {}", encoding_);
  }
  return {};
}

}  // namespace themis
