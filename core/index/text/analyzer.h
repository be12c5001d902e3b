// Turns text into words, the same way for documents and for queries.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <string_view>

#include "core/base/result.h"

namespace themis {

struct Word {
  std::string text;  // with case and accents folded; never empty
  bool is_stop_word = false;
  // Stemmers expect accents, but people leave them out. So a word has the stem of `text`, and also
  // that of its accented spelling if that is another. A stop word has neither.
  std::string stem;
  std::string accented_stem;
};

// Copies share their tools. Thread-safe.
class Analyzer {
 public:
  // Takes a Snowball language in any letter case, or "none" for no stems and no stop words. Fails
  // with kInvalidRequest.
  static Result<Analyzer> For(std::string_view language);

  const std::string& language() const;

  // In the order of the text, which is UTF-8. The word lasts only for the call.
  void ForEachWord(std::string_view text, const std::function<void(const Word&)>& visit) const;

 private:
  class Language;
  Analyzer() = default;

  std::shared_ptr<Language> language_;
};

}  // namespace themis
