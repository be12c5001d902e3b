// Text as editors and spreadsheets save it, turned into UTF-8.
#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "core/base/result.h"

struct UConverter;

namespace themis {

// A whole JSON body or settings file as UTF-8 with no byte-order mark. UTF-16 and UTF-32 are
// recognised by their mark or their zero bytes, and decoded into `storage`; broken ones are
// kInvalidRequest. Anything else is given back unchecked and uncopied.
Result<std::string_view> DecodeText(std::string_view bytes, std::string& storage);

struct UnicodeSignature {
  std::string_view encoding;  // such as "UTF-16LE"
  size_t mark_bytes = 0;
};

// The encoding that the first bytes of a text give away, if any.
std::optional<UnicodeSignature> DetectUnicode(std::string_view head);

// How many bytes at the start are whole, valid UTF-8 characters.
size_t ValidUtf8Prefix(std::string_view bytes);
inline bool IsUtf8(std::string_view bytes) { return ValidUtf8Prefix(bytes) == bytes.size(); }
// How many characters UTF-8 text has.
size_t CountCharacters(std::string_view text);

// Decodes a stream in pieces that may end inside a character.
class TextDecoder {
 public:
  // Takes any name that ICU knows, such as "windows-1252" or "Shift_JIS".
  static Result<TextDecoder> Open(std::string_view encoding);

  // Appends UTF-8. At bytes that the encoding does not have it fails with kInvalidRequest, after
  // appending what came before them.
  Status Decode(std::string_view bytes, bool last, std::string& out);

 private:
  struct Closer {
    void operator()(UConverter* converter) const;
  };
  TextDecoder() = default;

  std::string encoding_;
  std::unique_ptr<UConverter, Closer> converter_;
};

}  // namespace themis
