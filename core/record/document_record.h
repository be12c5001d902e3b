// How a document is stored: a format byte, its version, its table of parts, then its entity.
#pragma once

#include <string>
#include <string_view>

#include "core/base/result.h"
#include "core/base/version.h"
#include "core/entity/document.h"
#include "core/store/family.h"

namespace themis {

// Borrows all its bytes.
struct StoredDocument : DocumentView {
  Version version = 0;
  // The fields that have a policy (field_parts.h). Mostly there are none. Otherwise `fields` holds
  // only stand-ins for them until the document is assembled.
  std::string_view parts;
};

std::string EncodeRecord(const StoredDocument& document);
// The result borrows both arguments. Fails with kUnsupportedFormat or kCorruption.
Result<StoredDocument> DecodeRecord(std::string_view id, std::string_view record);

// The keys of all documents of a family.
KeyRange AllDocuments();

}  // namespace themis
