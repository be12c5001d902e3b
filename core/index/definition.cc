#include "core/index/definition.h"

#include "core/entity/members.h"

namespace themis {

void AddFields(ValueBuilder& definition, std::span<const FieldPath> fields) {
  if (fields.empty()) return;
  definition.Key("fields").BeginArray();
  for (const FieldPath& field : fields) definition.String(field.text());
  definition.End();
}

void AddFilter(ValueBuilder& definition, ValueView given) {
  for (const std::string_view name : {"filter", "where"}) {
    const ValueView member = given.Find(name);
    if (IsGiven(member)) definition.Key(name).Add(member);
  }
}

}  // namespace themis
