#include "core/index/text/folding.h"

#include <unicode/normalizer2.h>
#include <unicode/uchar.h>
#include <unicode/unistr.h>

#include <algorithm>

#include "core/base/result.h"

namespace themis {
namespace {

using NormalForm = const icu::Normalizer2* (*)(UErrorCode&);

bool IsAscii(std::string_view text) {
  return std::ranges::all_of(text, [](char c) { return static_cast<unsigned char>(c) < 0x80; });
}

icu::UnicodeString FromUtf8(std::string_view text) {
  return icu::UnicodeString::fromUTF8({text.data(), static_cast<int32_t>(text.size())});
}

std::string ToUtf8(const icu::UnicodeString& text) {
  std::string out;
  text.toUTF8String(out);
  return out;
}

icu::UnicodeString Normalise(NormalForm form, const icu::UnicodeString& text) {
  UErrorCode status = U_ZERO_ERROR;
  const icu::Normalizer2* normalizer = form(status);
  THEMIS_CHECK(U_SUCCESS(status));
  return normalizer->normalize(text, status);
}

bool IsAccent(UChar32 mark, UChar32 letter) {
  if (u_charType(mark) != U_NON_SPACING_MARK) return false;
  // In Cyrillic, only stress marks and the dots of "ё" are commonly left out.
  if (ublock_getCode(letter) == UBLOCK_CYRILLIC) {
    return mark == 0x300 || mark == 0x301 || (mark == 0x308 && letter == U'е');
  }
  const UBlockCode block = ublock_getCode(mark);
  return block == UBLOCK_COMBINING_DIACRITICAL_MARKS || block == UBLOCK_HEBREW ||
         block == UBLOCK_ARABIC;
}

// The Latin letters that Unicode does not take apart.
const char16_t* PlainSpelling(UChar32 letter) {
  switch (letter) {
    case U'æ':
      return u"ae";
    case U'ð':
    case U'đ':
      return u"d";
    case U'ħ':
      return u"h";
    case U'ı':
      return u"i";
    case U'ł':
      return u"l";
    case U'ø':
      return u"o";
    case U'œ':
      return u"oe";
    case U'þ':
      return u"th";
    default:
      return nullptr;
  }
}

}  // namespace

std::string FoldCase(std::string_view word) {
  if (IsAscii(word)) {
    std::string lower(word);
    for (char& c : lower) {
      if (c >= 'A' && c <= 'Z') c = static_cast<char>(c - 'A' + 'a');
    }
    return lower;
  }
  icu::UnicodeString folded = Normalise(icu::Normalizer2::getNFKCCasefoldInstance, FromUtf8(word));
  return ToUtf8(folded.findAndReplace(u"’", u"'").findAndReplace(u"ʼ", u"'"));
}

std::string FoldAccents(std::string_view word) {
  if (IsAscii(word)) return std::string(word);
  const icu::UnicodeString apart = Normalise(icu::Normalizer2::getNFDInstance, FromUtf8(word));
  icu::UnicodeString plain;
  UChar32 letter = 0;
  for (int32_t i = 0; i < apart.length(); i = apart.moveIndex32(i, 1)) {
    const UChar32 character = apart.char32At(i);
    if (IsAccent(character, letter)) continue;
    letter = character;
    if (const char16_t* spelling = PlainSpelling(letter)) {
      plain.append(spelling, -1);
    } else {
      plain.append(letter);
    }
  }
  return ToUtf8(Normalise(icu::Normalizer2::getNFCInstance, plain));
}

}  // namespace themis
