#pragma once

#include <string>
#include <vector>

#include "core/entity/field_path.h"
#include "core/filter/filter.h"
#include "core/index/index.h"

namespace themis {

// Orders documents by the values of some fields, then by id. A document has one entry for each
// combination of the values that ExpandPath() gives for the fields.
class ValueIndex final : public Index {
 public:
  struct Shape {
    std::vector<FieldPath> fields;
    bool unique = false;
    bool sparse = false;  // leaves out the documents that have none of the fields
    Filter filter;        // leaves out those that do not match
  };

  static Result<IndexPtr> Make(IndexIdentity identity, ValueView definition,
                               const FilterLimits& limits);
  ValueIndex(IndexIdentity identity, Value definition, Shape shape);

  const Shape& shape() const { return shape_; }
  // What comes before the values in each entry.
  const std::string& prefix() const { return prefix_; }

  Result<IndexEntries> EntriesOf(const StoredDocument& document) const override;
  bool Reads(std::string_view field) const override;

 private:
  bool Includes(const DocumentView& document) const;

  Shape shape_;
  std::string prefix_;
};

// The values in the key of a claim, as JSON for a message.
std::string DescribeClaim(std::string_view key);

}  // namespace themis
