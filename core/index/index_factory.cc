#include "core/index/index_factory.h"

#include <limits>
#include <utility>

#include "core/base/enum_names.h"
#include "core/entity/json.h"
#include "core/entity/members.h"
#include "core/index/geo/geo_index.h"
#include "core/index/graph/graph_index.h"
#include "core/index/ngram/ngram_index.h"
#include "core/index/text/text_index.h"
#include "core/index/ttl_index.h"
#include "core/index/value_index.h"
#include "core/index/vector/vector_index.h"
#include "core/index/view_index.h"

namespace themis {

Result<IndexPtr> MakeIndex(IndexClass index_class, IndexIdentity identity, ValueView definition,
                           const FilterLimits& limits, size_t max_dimensions) {
  if (index_class == IndexClass::kView) {
    return ViewIndex::Make(std::move(identity), definition, limits);
  }
  THEMIS_ASSIGN(const std::optional<std::string_view> type, StringMember(definition, "type"));
  if (!type || EqualsIgnoringCase(*type, "value")) {
    return ValueIndex::Make(std::move(identity), definition, limits);
  }
  if (EqualsIgnoringCase(*type, "ttl")) return TtlIndex::Make(std::move(identity), definition);
  if (EqualsIgnoringCase(*type, "text")) return TextIndex::Make(std::move(identity), definition);
  if (EqualsIgnoringCase(*type, "ngram")) return NgramIndex::Make(std::move(identity), definition);
  if (EqualsIgnoringCase(*type, "geo")) return GeoIndex::Make(std::move(identity), definition);
  if (EqualsIgnoringCase(*type, "vector")) {
    return VectorIndex::Make(std::move(identity), definition, max_dimensions);
  }
  if (EqualsIgnoringCase(*type, "graph")) return GraphIndex::Make(std::move(identity), definition);
  return Error(
      Code::kInvalidRequest,
      "there is no index of type {}; 'type' is value, ttl, text, ngram, geo, vector or graph",
      Excerpt(*type));
}

Result<IndexPtr> RemakeIndex(IndexClass index_class, IndexIdentity identity, ValueView definition) {
  constexpr size_t kNoLimit = std::numeric_limits<uint32_t>::max();
  return MakeIndex(index_class, std::move(identity), definition,
                   {.max_terms = kNoLimit, .max_depth = kNoLimit}, kNoLimit);
}

}  // namespace themis
