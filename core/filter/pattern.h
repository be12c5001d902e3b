#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <string_view>

#include "core/base/result.h"

namespace re2 {
class RE2;
}

namespace themis {

// A regular expression in RE2's syntax, which runs in time linear in the text. Copies share the
// compiled form. Thread-safe.
class Pattern {
 public:
  // `options` has any of the letters i, m, s and x. Fails with kInvalidRequest.
  static Result<Pattern> Compile(std::string_view source, std::string_view options = {});

  // Whether it matches anywhere in the text.
  bool Search(std::string_view text) const;
  // What every matching text begins with: "ab" for ^ab+c. Empty if nothing is known.
  const std::string& prefix() const { return prefix_; }
  // The number of instructions that it compiled to: a measure of its memory and its time.
  size_t size() const;

  bool operator==(const Pattern& other) const;

 private:
  Pattern() = default;

  std::shared_ptr<const re2::RE2> compiled_;
  std::string prefix_;
};

}  // namespace themis
