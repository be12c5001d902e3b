#include "core/entity/projection.h"

#include "core/entity/field_path.h"
#include "core/entity/value_builder.h"

namespace themis {
namespace {

bool IsContainer(ValueView value) { return value.is_object() || value.is_array(); }

}  // namespace

Result<Projection> Projection::Parse(std::span<const std::string> paths) {
  Projection projection;
  std::vector<Node>& nodes = projection.nodes_;
  for (const std::string& text : paths) {
    if (text.starts_with('-')) {
      return Error(Code::kInvalidRequest,
                   "fields cannot leave a field out with -; list those to keep");
    }
    THEMIS_ASSIGN(const FieldPath path, FieldPath::Parse(text));
    size_t position = 0;
    for (const std::string& part : path.parts()) {
      position = nodes[position].children.try_emplace(part, nodes.size()).first->second;
      if (position == nodes.size()) nodes.emplace_back();
    }
    nodes[position].whole = true;
  }
  return projection;
}

BaseEntity Projection::Apply(ValueView fields) const {
  ValueBuilder out;
  Copy(nodes_.front(), fields, out);
  return BaseEntity(out.Finish());
}

void Projection::Copy(const Node& node, ValueView container, ValueBuilder& out) const {
  if (container.is_array()) {
    out.BeginArray();
    for (const ValueView element : container.elements()) {
      if (IsContainer(element)) Copy(node, element, out);
    }
    out.End();
    return;
  }
  out.BeginObject();
  for (const Field field : container.fields()) {
    const auto found = node.children.find(field.name);
    if (found == node.children.end()) continue;
    const Node& child = nodes_[found->second];
    if (child.whole) {
      out.Key(field.name).Add(field.value);
    } else if (IsContainer(field.value)) {
      Copy(child, field.value, out.Key(field.name));
    }
  }
  out.End();
}

}  // namespace themis
