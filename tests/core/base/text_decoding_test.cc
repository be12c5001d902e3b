#include "core/base/text_decoding.h"

#include "tests/support/results.h"

namespace themis {
namespace {

using namespace std::string_view_literals;

TEST_CASE("Text is decoded whichever Unicode form it was saved in") {
  const auto bytes =
      GENERATE("{é}"sv, "\xef\xbb\xbf{é}"sv, "\xff\xfe{\0\xe9\0}\0"sv, "\xfe\xff\0{\0\xe9\0}"sv,
               "{\0\xe9\0}\0"sv, "\0{\0\xe9\0}"sv, "\xff\xfe\0\0{\0\0\0\xe9\0\0\0}\0\0\0"sv);
  std::string storage;
  CHECK(Must(DecodeText(bytes, storage)) == "{é}");
}

TEST_CASE("UTF-16 that is cut short or has a lone surrogate is refused") {
  const auto bytes = GENERATE("\xff\xfe{\0}"sv, "\xff\xfe\x3e\xd8}\0"sv);
  std::string storage;
  CHECK(MustFail(DecodeText(bytes, storage)).code() == Code::kInvalidRequest);
}

TEST_CASE("A stream may be cut inside a character") {
  TextDecoder decoder = Must(TextDecoder::Open("utf-16le"));
  std::string out;
  for (const char byte : "\x3e\xd8\x89\xdd!\0"sv) Must(decoder.Decode({&byte, 1}, false, out));
  Must(decoder.Decode({}, true, out));
  CHECK(out == "🦉!");
}

TEST_CASE("Only the names of encodings open a decoder") {
  const auto name = GENERATE(""sv, "klingon"sv, "../table"sv, "utf-8\0x"sv);
  CHECK(MustFail(TextDecoder::Open(name)).code() == Code::kInvalidRequest);
}

TEST_CASE("Overlong forms, surrogates and cut characters are not UTF-8") {
  CHECK(IsUtf8("a\0é🦉"sv));
  CHECK(ValidUtf8Prefix("a\xc0\x80") == 1);
  CHECK(ValidUtf8Prefix("a\xed\xa0\x80") == 1);
  CHECK(ValidUtf8Prefix("é\xf0\x9f") == 2);
}

}  // namespace
}  // namespace themis
