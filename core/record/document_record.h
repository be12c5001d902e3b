// How a document is stored: a format byte, its version, its age, flags, its table of parts, then
// its entity.
#pragma once

#include <string>
#include <string_view>

#include "core/base/result.h"
#include "core/base/version.h"
#include "core/entity/document.h"
#include "core/store/family.h"

namespace themis {

// What the next change did to a version that is kept in the history.
enum class Ending : uint8_t { kReplaced, kDeleted, kSoftDeleted, kExpired };

// Borrows all its bytes.
struct StoredDocument : DocumentView {
  // The same version with other fields and parts.
  StoredDocument WithFields(ValueView other, std::string_view other_parts = {}) const {
    StoredDocument document = *this;
    document.fields = other;
    document.parts = other_parts;
    return document;
  }
  Version version = 0;
  // The fields that have a policy (field_parts.h). Mostly there are none. Otherwise `fields` holds
  // only stand-ins for them until the document is assembled.
  std::string_view parts;
  Version created = 0;
  bool deleted = false;  // softly, by `version`
  bool trimmed = false;  // a field has passed its time since `version` was written
  Ending ending = Ending::kReplaced;
};

std::string EncodeRecord(const StoredDocument& document);
// The result borrows both arguments. Fails with kUnsupportedFormat or kCorruption.
Result<StoredDocument> DecodeRecord(std::string_view id, std::string_view record);

// The keys of all documents of a family.
KeyRange AllDocuments();

}  // namespace themis
