#pragma once

#include <string_view>

namespace themis {

// The words of a language that are too common to index, case-folded and joined by spaces. Empty if
// it has no list. They are part of the stored format: changing a list changes an index's entries.
std::string_view StopWordsOf(std::string_view language);

}  // namespace themis
