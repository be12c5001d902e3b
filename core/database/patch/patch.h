#pragma once

#include <memory>

#include "core/base/result.h"
#include "core/entity/document.h"
#include "core/entity/value.h"

namespace themis {

class Edit;

// A change to a document, parsed once and applied to any number. It owns its data, and copies
// share it. Thread-safe.
class Patch {
 public:
  // An array is a JSON Patch (RFC 6902), an object of $set, $unset, $inc, $push, $pull and
  // $addToSet is an update, and any other object is a merge patch (RFC 7396). Fails with
  // kInvalidRequest.
  static Result<Patch> Parse(ValueView body);

  // The new fields, equal to the old bytes if nothing changed. Fails with kInvalidValue if the
  // patch does not fit the document (a failed `test`, a missing path, $inc on text),
  // kInvalidRequest if it changes `_id`, and as MakeDocument() does for the result.
  Result<BaseEntity> Apply(const DocumentView& document, const ValueLimits& limits = {}) const;

 private:
  explicit Patch(std::shared_ptr<const Edit> edit) : edit_(std::move(edit)) {}

  std::shared_ptr<const Edit> edit_;
};

}  // namespace themis
