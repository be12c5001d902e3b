// A filter in either language, and after a line break a document to match it against.
#include <algorithm>

#include "core/base/text_decoding.h"
#include "core/entity/json.h"
#include "core/filter/filter.h"
#include "core/filter/path_values.h"
#include "tests/fuzz/fuzzer.h"

namespace themis {
namespace {

// What indexes rely on (see ExpandPath), for every condition in the tree.
void CheckIndexContract(const Filter& filter, const DocumentView& document) {
  if (filter.op <= Op::kNot) {
    for (const Filter& child : filter.children) CheckIndexContract(child, document);
    return;
  }
  const auto is_array = [](ValueView value) { return value.is_array(); };
  if (filter.op >= Op::kExists || filter.op == Op::kType || is_array(filter.operand) ||
      std::any_of(filter.operands.begin(), filter.operands.end(), is_array)) {
    return;
  }
  std::vector<ValueView> values;
  const bool met_array = ExpandPath(document, filter.path, values);
  bool indexed = false;
  for (const ValueView value : values) {
    if (!filter.Accepts(value)) continue;
    indexed = true;
    THEMIS_CHECK(!filter.pattern || value.AsString().starts_with(filter.pattern->prefix()));
  }
  THEMIS_CHECK(filter.Matches(document) ? indexed : met_array || !indexed);
}

}  // namespace

void Fuzz(std::string_view input) {
  const size_t end = std::min(input.find('\n'), input.size());
  const std::string_view text = input.substr(0, end);
  const Result<Value> json = text.starts_with('{') ? ParseJson(text) : Value();
  if (!json) return;
  const Result<Filter> filter = json->view().missing() ? ParseWhere(text) : ParseFilter(*json);
  if (!filter) {
    THEMIS_CHECK(IsUtf8(filter.error().message()));
    return;
  }
  const Value fields = ParseJson(input.substr(end)).value_or(Value(BaseEntity()));
  const DocumentView document{"7", fields};
  THEMIS_CHECK(filter->Matches(document) != Filter::Not(*filter).Matches(document));
  CheckIndexContract(*filter, document);
}

}  // namespace themis
