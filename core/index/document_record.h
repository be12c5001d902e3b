// How a document is stored: a format byte, its version, then its entity.
#pragma once

#include <string>
#include <string_view>

#include "core/base/result.h"
#include "core/base/version.h"
#include "core/entity/document.h"
#include "core/store/family.h"

namespace themis {

// Borrows its id and fields.
struct StoredDocument : DocumentView {
  Version version = 0;
};

std::string EncodeRecord(const StoredDocument& document);
// The result borrows both arguments. Fails with kUnsupportedFormat or kCorruption.
Result<StoredDocument> DecodeRecord(std::string_view id, std::string_view record);

// The keys of all documents of a collection.
KeyRange AllDocuments();

}  // namespace themis
