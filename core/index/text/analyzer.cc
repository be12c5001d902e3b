#include "core/index/text/analyzer.h"

#include <fmt/format.h>
#include <libstemmer.h>
#include <unicode/ubrk.h>
#include <unicode/utext.h>

#include <algorithm>
#include <deque>
#include <mutex>
#include <unordered_set>
#include <utility>
#include <vector>

#include "core/base/enum_names.h"
#include "core/base/text_decoding.h"
#include "core/entity/json.h"
#include "core/index/text/folding.h"
#include "core/index/text/stop_words.h"

namespace themis {
namespace {

constexpr std::string_view kNoLanguage = "none";
// Longer words are cut here, so that keys stay small.
constexpr size_t kMaxWordBytes = 256;
// Folding sorts a run of combining marks in quadratic time, so less than this is folded at once.
constexpr size_t kMaxWrittenBytes = 4 * kMaxWordBytes;

// Calls `visit` with each piece between separators that is not empty.
template <typename Visit>
void ForEachPiece(std::string_view text, std::string_view separators, const Visit& visit) {
  while (!text.empty()) {
    const size_t end = std::min(text.find_first_of(separators), text.size());
    if (end > 0) visit(text.substr(0, end));
    text.remove_prefix(std::min(end + 1, text.size()));
  }
}

std::string_view CutTo(size_t most_bytes, std::string_view text) {
  if (text.size() <= most_bytes) return text;
  return text.substr(0, ValidUtf8Prefix(text.substr(0, most_bytes)));
}

// What one thread needs at a time. They are slow to make.
class WordTools {
 public:
  explicit WordTools(const std::string& language)
      : stemmer_(language == kNoLanguage ? nullptr : sb_stemmer_new(language.c_str(), "UTF_8"),
                 sb_stemmer_delete) {
    UErrorCode status = U_ZERO_ERROR;
    breaks_.adoptInstead(ubrk_open(UBRK_WORD, "", nullptr, 0, &status));
    THEMIS_CHECK(U_SUCCESS(status) && (stemmer_ || language == kNoLanguage));
  }

  // Calls `visit` with each run of letters or digits that Unicode's rules make a word.
  template <typename Visit>
  void Split(std::string_view text, const Visit& visit) {
    UErrorCode status = U_ZERO_ERROR;
    UText source = UTEXT_INITIALIZER;
    utext_openUTF8(&source, text.data(), static_cast<int64_t>(text.size()), &status);
    UBreakIterator* breaks = breaks_.getAlias();
    ubrk_setUText(breaks, &source, &status);
    THEMIS_CHECK(U_SUCCESS(status));
    for (int32_t begin = 0, end = ubrk_next(breaks); end != UBRK_DONE;
         begin = std::exchange(end, ubrk_next(breaks))) {
      if (ubrk_getRuleStatus(breaks) >= UBRK_WORD_NONE_LIMIT)
        visit(text.substr(begin, end - begin));
    }
    utext_close(&source);
  }

  std::string Stem(std::string_view word) {
    if (!stemmer_) return std::string(word);
    const sb_symbol* stem =
        sb_stemmer_stem(stemmer_.get(), reinterpret_cast<const sb_symbol*>(word.data()),
                        static_cast<int>(word.size()));
    THEMIS_CHECK(stem != nullptr);
    const auto size = static_cast<size_t>(sb_stemmer_length(stemmer_.get()));
    // A stemmer may put accents in, or leave nothing.
    std::string plain = FoldAccents({reinterpret_cast<const char*>(stem), size});
    return plain.empty() ? FoldAccents(word) : plain;
  }

 private:
  icu::LocalUBreakIteratorPointer breaks_;
  std::unique_ptr<sb_stemmer, decltype(&sb_stemmer_delete)> stemmer_;
};

}  // namespace

class Analyzer::Language {
 public:
  explicit Language(std::string_view name)
      : name_(name),
        // Unicode's rules keep "l'avion" and "ann@example" whole. Only the English stemmers know
        // what to do with an apostrophe.
        separators_(name == "english" || name == "porter" ? "@: " : "@: '") {
    ForEachPiece(StopWordsOf(name), " ", [&](std::string_view word) {
      stop_words_.insert(word);
      // Not the other way round: "schön" is no stop word because "schon" is one.
      stop_words_.insert(plain_stop_words_.emplace_back(FoldAccents(word)));
    });
  }

  const std::string& name() const { return name_; }

  void ForEachWord(std::string_view text, const std::function<void(const Word&)>& visit) {
    std::unique_ptr<WordTools> tools = Borrow();
    tools->Split(text, [&](std::string_view written) {
      ForEachPiece(FoldCase(CutTo(kMaxWrittenBytes, written)), separators_,
                   [&](std::string_view piece) {
                     const Word word = WordOf(CutTo(kMaxWordBytes, piece), *tools);
                     if (!word.text.empty()) visit(word);
                   });
    });
    const std::lock_guard lock(mutex_);
    idle_.push_back(std::move(tools));
  }

 private:
  Word WordOf(std::string_view accented, WordTools& tools) const {
    Word word = {FoldAccents(accented), stop_words_.contains(accented)};
    if (word.is_stop_word || word.text.empty()) return word;
    word.stem = tools.Stem(word.text);
    if (accented != word.text && name_ != kNoLanguage) word.accented_stem = tools.Stem(accented);
    if (word.accented_stem == word.stem) word.accented_stem.clear();
    return word;
  }

  std::unique_ptr<WordTools> Borrow() {
    const std::lock_guard lock(mutex_);
    if (idle_.empty()) return std::make_unique<WordTools>(name_);
    std::unique_ptr<WordTools> tools = std::move(idle_.back());
    idle_.pop_back();
    return tools;
  }

  const std::string name_;
  const std::string_view separators_;
  std::deque<std::string> plain_stop_words_;
  std::unordered_set<std::string_view> stop_words_;
  std::mutex mutex_;
  std::vector<std::unique_ptr<WordTools>> idle_;
};

Result<Analyzer> Analyzer::For(std::string_view language) {
  std::vector<std::string_view> known = {kNoLanguage};
  for (const char** name = sb_stemmer_list(); *name != nullptr; ++name) known.emplace_back(*name);
  for (const std::string_view name : known) {
    if (!EqualsIgnoringCase(name, language)) continue;
    Analyzer analyzer;
    analyzer.language_ = std::make_shared<Language>(name);
    return analyzer;
  }
  return Error(Code::kInvalidRequest, "the 'language' {} is unknown; use one of {}",
               Excerpt(language), fmt::join(known, ", "));
}

const std::string& Analyzer::language() const { return language_->name(); }

void Analyzer::ForEachWord(std::string_view text,
                           const std::function<void(const Word&)>& visit) const {
  language_->ForEachWord(text, visit);
}

}  // namespace themis
