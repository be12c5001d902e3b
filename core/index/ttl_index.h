#pragma once

#include <cstdint>
#include <optional>

#include "core/entity/field_path.h"
#include "core/index/index.h"

namespace themis {

// Orders documents by the time at which they expire.
class TtlIndex final : public Index {
 public:
  enum class From : uint8_t { kWrite, kField };

  struct Shape {
    From from = From::kWrite;
    std::optional<FieldPath> field;  // always there for From::kField
    int64_t ttl_ms = 0;
  };

  static Result<IndexPtr> Make(IndexIdentity identity, ValueView definition);
  TtlIndex(IndexIdentity identity, Value definition, Shape shape);

  // In Unix milliseconds, or nothing for never. kInvalidValue if the field holds no time.
  Result<std::optional<int64_t>> ExpiryOf(const StoredDocument& document) const;
  // The entries of the documents that have expired by then.
  KeyRange ExpiredBy(int64_t now_ms) const;

  Result<IndexEntries> EntriesOf(const StoredDocument& document) const override;
  bool Reads(std::string_view field) const override;
  bool DependsOnVersion() const override { return shape_.from == From::kWrite; }

 private:
  std::string KeyAt(int64_t unix_ms) const;

  Shape shape_;
};

}  // namespace themis
