#include <utility>

#include "core/base/text_decoding.h"
#include "core/query/cursor.h"
#include "core/query/key_walk.h"
#include "core/query/query.h"

namespace themis {
namespace {

constexpr std::string_view kList = "children";

// An id up to and including the first delimiter after the prefix. Empty if there is none.
std::string_view ContainerOf(std::string_view id, std::string_view prefix,
                             std::string_view delimiter) {
  const size_t found = id.find(delimiter, prefix.size());
  return found == std::string_view::npos ? "" : id.substr(0, found + delimiter.size());
}

std::string KeyAfterContainer(std::string_view container) {
  return KeySchema::PrefixEnd(KeySchema::EntityKey(container));
}

}  // namespace

Result<Page> ListChildren(const CollectionReader& reader, std::string_view prefix,
                          std::string_view delimiter, const Query& query,
                          const QueryBudget& budget) {
  if (delimiter.empty() || !IsUtf8(delimiter)) {
    return Error(Code::kInvalidRequest, "'delimiter' must be one or more UTF-8 characters");
  }
  if (!query.order.fields.empty() || query.order.id_direction != Direction::kAscending) {
    return Error(Code::kInvalidRequest,
                 "a listing with 'delimiter' is in the order of ids; leave out 'sort'");
  }
  THEMIS_ASSIGN(const std::optional<Cursor> after, OpenCursor(query.page.cursor, kList, 1));
  RangeWalk walk(reader, {KeyRange::WithPrefix(KeySchema::EntityKey(prefix))});
  if (after) {
    const std::string_view name = after->values.front().view().AsString();
    const bool is_container = !ContainerOf(name, prefix, delimiter).empty();
    walk.SkipTo(is_container ? KeyAfterContainer(name) : KeySchema::EntityKey(name) + '\0');
  }

  Page page;
  BaseEntity scratch;
  std::string last_name;
  size_t size_bytes = 0;
  while (true) {
    THEMIS_TRY(budget.Check());
    THEMIS_ASSIGN(const bool found, walk.Next());
    if (!found) return page;
    ++page.report.documents_read;
    const std::string_view id = KeySchema::IdOfEntityKey(walk.key());
    const std::string_view container = ContainerOf(id, prefix, delimiter);
    const auto wanted = [&](std::string_view field) {
      return container.empty() && query.Reads(field);
    };
    THEMIS_ASSIGN(const std::optional<StoredDocument> document,
                  reader.Select(id, walk.value(), query.filter, wanted, scratch));
    if (!document) continue;
    if (page.hits.size() + page.containers.size() == query.page.limit ||
        size_bytes > budget.memory_bytes()) {
      page.next_cursor = CursorAfterName(kList, last_name);
      return page;
    }
    if (container.empty()) {
      size_bytes +=
          page.hits.emplace_back(Hit::Of(*document, query.projection)).fields.bytes().size();
      last_name = id;
    } else {
      last_name = page.containers.emplace_back(container);
      walk.SkipTo(KeyAfterContainer(last_name));
    }
  }
}

}  // namespace themis
