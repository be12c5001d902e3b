#include "core/query/search/ranker.h"

#include <fmt/format.h>

#include "core/entity/json.h"
#include "core/entity/members.h"
#include "core/index/index_set.h"

namespace themis {

Result<IndexPtr> ChooseIndex(const CollectionReader& reader, std::string_view type,
                             ValueView clause) {
  THEMIS_ASSIGN(const std::optional<std::string_view> wanted, StringMember(clause, "index"));
  const IndexSet& indexes = *reader.indexes;
  std::vector<std::string> names = indexes.Names(IndexClass::kIndex);
  std::erase_if(names, [&](const std::string& name) {
    const Index& index = *indexes.Oldest(IndexClass::kIndex, name)->index;
    return index.definition().view().Find("type").AsString() != type || (wanted && name != *wanted);
  });
  if (names.empty()) {
    return Error(Code::kInvalidRequest,
                 R"(the collection has no {0} index{1}; PUT one under its /indexes/ with )"
                 R"({{"type":"{0}","fields":[…]}}, before any snapshot that is to use it)",
                 type, wanted ? " named " + Excerpt(*wanted) : "");
  }
  if (names.size() > 1) {
    return Error(Code::kInvalidRequest, "the collection has the {} indexes {}; name one in 'index'",
                 type, fmt::join(names, ", "));
  }
  return indexes.RequireReady(IndexClass::kIndex, names.front());
}

}  // namespace themis
