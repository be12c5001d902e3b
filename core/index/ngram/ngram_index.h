#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "core/entity/field_path.h"
#include "core/filter/filter.h"
#include "core/index/index.h"

namespace themis {

// Some entries, among which every document that meets a condition has one that MayMatch().
struct GramProbe {
  // Whether an entry with this value may be of such a document. Fails if it is of a newer format.
  Result<bool> MayMatch(std::string_view value) const;

  // Of a whole trigram, the keys are `prefix` and an id. Otherwise a trigram comes between them.
  bool is_whole = false;
  std::string prefix;
  KeyRange keys;
  // The bytes that must stand before and after the trigram, as far as entries tell.
  std::string before;
  std::string after;
};

// Has an entry for each three characters in a row of a field's strings. Marks for the start and the
// end count as characters, so every character begins a trigram. An entry holds the bytes around its
// trigram, which rules out most documents without reading them or a second trigram's entries.
class NgramIndex final : public Index {
 public:
  static Result<IndexPtr> Make(IndexIdentity identity, ValueView definition);
  NgramIndex(IndexIdentity identity, Value definition, FieldPath field);

  FamilyRole family_role() const override { return FamilyRole::kText; }
  Result<IndexEntries> EntriesOf(const StoredDocument& document) const override;
  bool Reads(std::string_view field) const override { return field_.StartsAt(field); }

  const FieldPath& field() const { return field_; }
  // Any one of these serves $contains, $startsWith or $endsWith with this operand. None serves
  // another operator, or the empty string.
  std::vector<GramProbe> ProbesFor(Op op, std::string_view operand) const;

 private:
  std::string GramPrefix(std::string_view gram) const;

  FieldPath field_;
};

}  // namespace themis
