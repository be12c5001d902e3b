// A value while it is edited. Only containers on the way to a change are taken apart; the rest
// stays as views of the original bytes, which must outlive the draft, as must every name given.
#pragma once

#include <cstddef>
#include <deque>
#include <memory>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "core/base/result.h"
#include "core/entity/value.h"

namespace themis {

class ValueBuilder;

class DraftNode {
 public:
  // The missing value. A field that holds it is absent.
  DraftNode() = default;
  explicit DraftNode(ValueView value) : value_(value) {}
  static DraftNode EmptyObject();

  Type type() const { return value_.type(); }
  bool missing() const { return value_.missing(); }
  bool is_object() const { return value_.is_object(); }
  bool is_array() const { return value_.is_array(); }

  // For an object. Adding a field ends the life of references to the others.
  DraftNode* FindField(std::string_view name);
  DraftNode& FindOrAddField(std::string_view name);
  // For an array.
  std::vector<DraftNode>& elements() { return Open().children; }
  // The field or element that one step of a path names, or null.
  DraftNode* Find(std::string_view step);

  void WriteTo(ValueBuilder& out) const;

 private:
  friend class Draft;

  struct Parts {
    std::vector<DraftNode> children;
    std::vector<std::string_view> names;
    std::unordered_map<std::string_view, size_t> positions;
  };

  Parts& Open();

  ValueView value_;  // only its type counts once there are parts
  std::unique_ptr<Parts> parts_;
};

class Draft {
 public:
  Draft(ValueView value, const ValueLimits& limits);

  DraftNode& root() { return root_; }

  // Gives a view that lasts as long as the draft.
  ValueView Keep(Value value);
  // A node's present value, as such a view.
  Result<ValueView> Freeze(const DraftNode& node);
  // Counts bytes copied or moved. A few operations can double a document again and again, so past
  // a multiple of the size limit this fails with kTooLarge.
  Status Spend(size_t bytes);

 private:
  DraftNode root_;
  std::deque<Value> kept_;
  size_t spent_bytes_ = 0;
  size_t max_spent_bytes_;
};

}  // namespace themis
