// The bytes of the catalog's records. A blob, the membership and the rules are each encoded on
// their own, with a version, so they can be values in a key-value store as well as in a journal.
#pragma once

#include <string>
#include <string_view>

#include "core/blob/catalog/catalog_state.h"

namespace themis {

struct CatalogRecord {
  Position position;
  CatalogChange change;
};

std::string EncodeCatalogRecord(const CatalogRecord& record);
// Fails with kCorruption or kUnsupportedFormat.
Result<CatalogRecord> DecodeCatalogRecord(std::string_view bytes);

}  // namespace themis
