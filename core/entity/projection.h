#pragma once

#include <cstddef>
#include <functional>
#include <map>
#include <span>
#include <string>
#include <vector>

#include "core/base/result.h"
#include "core/entity/value.h"

namespace themis {

class ValueBuilder;

// Keeps the fields that dotted paths name, in the document's order. As in MongoDB, a path goes
// into every object of an array. Thread-safe.
class Projection {
 public:
  // No paths, or `_id` alone, keep no field.
  static Result<Projection> Parse(std::span<const std::string> paths);

  BaseEntity Apply(ValueView fields) const;
  // Whether it keeps any of this top-level field.
  bool Reads(std::string_view field) const { return nodes_.front().children.contains(field); }

 private:
  struct Node {
    bool whole = false;
    std::map<std::string, size_t, std::less<>> children;  // positions in nodes_
  };

  void Copy(const Node& node, ValueView container, ValueBuilder& out) const;

  std::vector<Node> nodes_ = {Node()};
};

}  // namespace themis
