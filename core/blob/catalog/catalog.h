// The durable record of which blobs exist and where their fragments are.
#pragma once

#include <functional>

#include "core/blob/catalog/catalog_state.h"

namespace themis {

// Thread-safe.
class BlobCatalog {
 public:
  // Runs while no other change can happen, so it must be quick.
  using Edit = std::function<Result<CatalogChange>(const CatalogState&)>;

  virtual ~BlobCatalog() = default;

  // The last committed state. It never waits.
  virtual CatalogStatePtr state() const = 0;

  // The change is durable when this succeeds. After kUnavailable it is not in state(), but a
  // restart may still find it, until a later Commit() or Settle() has succeeded.
  virtual Status Commit(const Edit& edit) = 0;
  // Success means that state() is current, and that no change that failed can come back.
  virtual Status Settle() = 0;
};

}  // namespace themis
