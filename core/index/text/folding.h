// Makes the spellings of a word equal. Both take and give UTF-8.
#pragma once

#include <string>
#include <string_view>

namespace themis {

// Unicode's NFKC_Casefold, with one kind of apostrophe: "Straße" gives "strasse".
std::string FoldCase(std::string_view word);

// For a word whose case is folded: "crème" gives "creme", and "łódź" gives "lodz". Marks that make
// another letter stay, as in "й", "が" and the vowels of Indic scripts.
std::string FoldAccents(std::string_view word);

}  // namespace themis
