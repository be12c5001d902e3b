#pragma once

#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "core/entity/key_schema.h"
#include "core/store/snapshot.h"

namespace themis {

inline bool IsOfKind(std::string_view key, KeyKind kind) {
  return key.starts_with(static_cast<char>(kind));
}

// The base of snapshots that show some keys of another differently. They say how in Get() and
// NewIterator().
class LayeredSnapshot : public Snapshot {
 public:
  explicit LayeredSnapshot(SnapshotPtr below) : below_(std::move(below)) {}

  Version version() const override { return below_->version(); }
  Result<std::vector<std::optional<std::string>>> GetMany(FamilyId family,
                                                          std::span<const std::string> keys,
                                                          ReadMode mode) const override;
  uint64_t ApproximateSize(FamilyId family, const KeyRange& range) const override {
    return below_->ApproximateSize(family, range);
  }

 protected:
  const Snapshot& below() const { return *below_; }

 private:
  // Whether a value from below is also the value here, so that Get() need not be asked.
  virtual bool Stands(FamilyId /*family*/, std::string_view /*key*/,
                      std::string_view /*value*/) const {
    return true;
  }

  const SnapshotPtr below_;
};

}  // namespace themis
