#include "core/database/patch/patch.h"

#include "core/database/patch/edit.h"
#include "core/entity/json.h"
#include "core/entity/value_builder.h"

namespace themis {
namespace {

// Whether some object would print as a $binary or a $vector, and so be read back as one.
bool HasLookalike(ValueView value) {
  if (value.size() == 1 &&
      (value.Find("$binary").is_string() || value.Find("$vector").is_array())) {
    return true;
  }
  for (const Field field : value.fields()) {
    if (HasLookalike(field.value)) return true;
  }
  for (const ValueView element : value.elements()) {
    if (HasLookalike(element)) return true;
  }
  return false;
}

}  // namespace

Result<Patch> Patch::Parse(ValueView body) {
  if (!body.is_array() && !body.is_object()) {
    return Error(Code::kInvalidRequest,
                 "a patch must be an object (a merge patch or update operators) or an array (a "
                 "JSON Patch), but this is {}",
                 DescribeType(body.type()));
  }
  if (body.is_object() && !HasUpdateOperator(body)) return Patch(MakeMergePatch(body));
  THEMIS_ASSIGN(EditPtr edit, body.is_array() ? ParseJsonPatch(body) : ParseUpdateOperators(body));
  return Patch(std::move(edit));
}

Result<BaseEntity> Patch::Apply(const DocumentView& document, const ValueLimits& limits) const {
  Draft draft(document.fields, limits);
  draft.root().FindOrAddField(kIdField) = DraftNode(ValueView::String(document.id));
  THEMIS_TRY(edit_->ApplyTo(draft));

  ValueBuilder builder;
  draft.root().WriteTo(builder);
  THEMIS_ASSIGN(Document patched, MakeDocument(builder.Finish(), limits));
  if (patched.id != document.id) {
    return Error(Code::kInvalidRequest,
                 "a patch cannot change or remove the _id {}; insert a new document instead",
                 Excerpt(document.id));
  }
  if (HasLookalike(patched.fields)) {
    THEMIS_ASSIGN(patched, ParseDocument(ToJson(patched.fields), limits));
  }
  return std::move(patched.fields);
}

}  // namespace themis
