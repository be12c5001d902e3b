// Byte coding for stored formats. Fixed-width integers are big-endian, so they sort bytewise.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

namespace themis {

template <typename Unsigned>
void StoreFixed(char* out, Unsigned value) {
  for (size_t i = 0; i < sizeof(value); ++i) {
    out[i] = static_cast<char>(value >> (8 * (sizeof(value) - 1 - i)));
  }
}

template <typename Unsigned>
Unsigned LoadFixed(const char* in) {
  Unsigned value = 0;
#pragma GCC unroll 8
  for (size_t i = 0; i < sizeof(value); ++i) value = (value << 8) | static_cast<uint8_t>(in[i]);
  return value;
}

template <typename Unsigned>
void PutFixed(std::string& out, Unsigned value) {
  out.resize(out.size() + sizeof(value));
  StoreFixed(&out[out.size() - sizeof(value)], value);
}

// Seven bits a byte, lowest first.
inline void PutVarint(std::string& out, uint64_t value) {
  for (; value >= 0x80; value >>= 7) out.push_back(static_cast<char>(value | 0x80));
  out.push_back(static_cast<char>(value));
}

// A varint length, then the bytes.
inline void PutSized(std::string& out, std::string_view bytes) {
  PutVarint(out, bytes.size());
  out.append(bytes);
}

// Reads untrusted bytes. Past the end or after a malformed value, reads give zero or empty and
// ok() stays false, so a decoder checks once at its end.
class ByteReader {
 public:
  explicit ByteReader(std::string_view bytes) : rest_(bytes) {}

  bool ok() const { return ok_; }
  bool done() const { return rest_.empty(); }
  std::string_view rest() const { return rest_; }

  void Fail() {
    ok_ = false;
    rest_ = {};
  }

  std::string_view Bytes(uint64_t size) {
    if (size > rest_.size()) [[unlikely]] {
      Fail();
      return {};
    }
    const std::string_view bytes(rest_.data(), size);
    rest_.remove_prefix(size);
    return bytes;
  }

  template <typename Unsigned>
  Unsigned Fixed() {
    const std::string_view bytes = Bytes(sizeof(Unsigned));
    return bytes.empty() ? 0 : LoadFixed<Unsigned>(bytes.data());
  }

  uint64_t Varint() {
    if (!rest_.empty() && static_cast<uint8_t>(rest_.front()) < 0x80) [[likely]] {
      const auto byte = static_cast<uint8_t>(rest_.front());
      rest_.remove_prefix(1);
      return byte;
    }
    uint64_t value = 0;
    for (int shift = 0; shift < 64 && !rest_.empty(); shift += 7) {
      const auto byte = static_cast<uint8_t>(rest_.front());
      rest_.remove_prefix(1);
      value |= static_cast<uint64_t>(byte & 0x7f) << shift;
      if (byte < 0x80) return value;
    }
    Fail();
    return 0;
  }

  std::string_view Sized() { return Bytes(Varint()); }

 private:
  std::string_view rest_;
  bool ok_ = true;
};

// Two lower-case digits a byte.
std::string ToHex(std::string_view bytes);

}  // namespace themis
