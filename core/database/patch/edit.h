// The three kinds of patch.
#pragma once

#include <memory>

#include "core/base/result.h"
#include "core/database/patch/draft.h"
#include "core/entity/value_view.h"

namespace themis {

// Owns its data, which the draft borrows until it is written out.
class Edit {
 public:
  virtual ~Edit() = default;

  // The draft's root is the document, with its `_id` as a field.
  virtual Status ApplyTo(Draft& draft) const = 0;
};

using EditPtr = std::shared_ptr<const Edit>;

EditPtr MakeMergePatch(ValueView object);
Result<EditPtr> ParseJsonPatch(ValueView array);
Result<EditPtr> ParseUpdateOperators(ValueView object);

// Whether an object is meant as update operators, known or not, and not as a merge patch.
bool HasUpdateOperator(ValueView object);

}  // namespace themis
