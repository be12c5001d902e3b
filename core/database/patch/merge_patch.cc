// RFC 7396.
#include "core/database/patch/edit.h"

namespace themis {
namespace {

void Merge(DraftNode& target, ValueView patch) {
  if (!patch.is_object()) {
    target = DraftNode(patch);
    return;
  }
  if (!target.is_object()) target = DraftNode::EmptyObject();
  for (const Field field : patch.fields()) {
    Merge(target.FindOrAddField(field.name), field.value.is_null() ? ValueView() : field.value);
  }
}

class MergePatch final : public Edit {
 public:
  explicit MergePatch(ValueView patch) : patch_(patch) {}

  Status ApplyTo(Draft& draft) const override {
    Merge(draft.root(), patch_);
    return {};
  }

 private:
  Value patch_;
};

}  // namespace

EditPtr MakeMergePatch(ValueView object) { return std::make_shared<MergePatch>(object); }

}  // namespace themis
