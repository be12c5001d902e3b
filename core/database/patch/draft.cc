#include "core/database/patch/draft.h"

#include "core/entity/field_path.h"
#include "core/entity/value_builder.h"

namespace themis {
namespace {

constexpr size_t kWorkPerDocumentByte = 16;

}  // namespace

DraftNode DraftNode::EmptyObject() { return DraftNode(ValueView::Entity({"\0", 1})); }

DraftNode::Parts& DraftNode::Open() {
  if (parts_) return *parts_;
  parts_ = std::make_unique<Parts>();
  parts_->children.reserve(value_.size());
  for (const ValueView element : value_.elements()) parts_->children.emplace_back(element);
  for (const Field field : value_.fields()) FindOrAddField(field.name) = DraftNode(field.value);
  return *parts_;
}

DraftNode* DraftNode::FindField(std::string_view name) {
  Parts& parts = Open();
  const auto found = parts.positions.find(name);
  if (found == parts.positions.end() || parts.children[found->second].missing()) return nullptr;
  return &parts.children[found->second];
}

DraftNode& DraftNode::FindOrAddField(std::string_view name) {
  if (DraftNode* field = FindField(name)) return *field;
  parts_->positions[name] = parts_->children.size();
  parts_->names.push_back(name);
  return parts_->children.emplace_back();
}

DraftNode* DraftNode::Find(std::string_view step) {
  if (is_object()) return FindField(step);
  const std::optional<size_t> index = ParseArrayIndex(step);
  return is_array() && index && *index < elements().size() ? &elements()[*index] : nullptr;
}

void DraftNode::WriteTo(ValueBuilder& out) const {
  if (!parts_) {
    out.Add(value_);
  } else if (is_array()) {
    out.BeginArray();
    for (const DraftNode& element : parts_->children) element.WriteTo(out);
    out.End();
  } else {
    out.BeginObject();
    for (size_t i = 0; i < parts_->children.size(); ++i) {
      if (!parts_->children[i].missing()) parts_->children[i].WriteTo(out.Key(parts_->names[i]));
    }
    out.End();
  }
}

Draft::Draft(ValueView value, const ValueLimits& limits)
    : root_(value), max_spent_bytes_(limits.max_bytes * kWorkPerDocumentByte) {}

ValueView Draft::Keep(Value value) { return kept_.emplace_back(std::move(value)); }

Result<ValueView> Draft::Freeze(const DraftNode& node) {
  ValueView value = node.value_;
  if (node.parts_) {
    ValueBuilder builder;
    node.WriteTo(builder);
    value = Keep(builder.Finish());
  }
  THEMIS_TRY(Spend(value.payload().size()));
  return value;
}

Status Draft::Spend(size_t bytes) {
  if (bytes <= max_spent_bytes_ - spent_bytes_) {
    spent_bytes_ += bytes;
    return {};
  }
  return Error(Code::kTooLarge,
               "the patch copies or moves more than {} times the size limit of a document; split "
               "it into several",
               kWorkPerDocumentByte);
}

}  // namespace themis
