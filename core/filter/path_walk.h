// The one walk along a dotted path, which path_values.h describes. It allocates nothing.
#pragma once

#include <span>
#include <string>

#include "core/entity/document.h"
#include "core/entity/field_path.h"

namespace themis {

// Calls `visit` with each value reached, until it returns true. Each call returns whether it did.
template <typename Visit>
class PathWalk {
 public:
  using Parts = std::span<const std::string>;

  explicit PathWalk(Visit visit) : visit_(visit) {}

  bool entered_array() const { return entered_array_; }

  bool From(const DocumentView& document, const FieldPath& path) {
    if (path.is_id()) return visit_(ValueView::String(document.id));
    return Step(document.fields, path.parts());
  }

  // From an element of an array. One that is itself an array has only positions for fields.
  bool From(ValueView element, const FieldPath& path) {
    const Parts parts = path.parts();
    if (parts.empty() || !element.is_array()) return Step(element, parts);
    return Step(element.At(ParseArrayIndex(parts.front()).value_or(SIZE_MAX)), parts.subspan(1));
  }

 private:
  bool Step(ValueView value, Parts parts) {
    for (; !parts.empty(); parts = parts.subspan(1)) {
      if (value.is_array()) return EnterArray(value, parts);
      value = value.Find(parts.front());
    }
    return visit_(value);
  }

  bool EnterArray(ValueView array, Parts parts) {
    entered_array_ = true;
    const std::string& name = parts.front();
    const Parts rest = parts.subspan(1);
    const size_t wanted = ParseArrayIndex(name).value_or(SIZE_MAX);
    const bool names_element = wanted < array.size();
    size_t position = 0;
    for (const ValueView element : array.elements()) {
      if (position++ == wanted) {
        if (Step(element, rest)) return true;
        // That step went into the field of this name. Going in twice at each level of "0.0.0…"
        // would take exponential time.
        if (!rest.empty() && rest.front() == name) continue;
      }
      if (!element.is_object()) continue;
      const ValueView field = element.Find(name);
      if (!(names_element && field.missing()) && Step(field, rest)) return true;
    }
    return false;
  }

  Visit visit_;
  bool entered_array_ = false;
};

}  // namespace themis
