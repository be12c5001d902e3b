#include "core/store/offline_store.h"

#include "core/store/rocks_snapshot.h"

namespace themis {

Result<OfflineStore> OfflineStore::Open(const StoreOptions& options) {
  THEMIS_ASSIGN(const std::shared_ptr<Medium> medium, OpenMedium(options));
  THEMIS_TRY(CheckNotRestoring(*medium));
  THEMIS_ASSIGN(const ViewPtr view, Instance::OpenForReading(*medium, Tuning(options)));
  THEMIS_ASSIGN(const auto version, view->instance->ReadNumber<Version>(kVersionKey));
  OfflineStore store{.files = medium, .snapshot = TakeSnapshot(view, version.value_or(0))};
  for (const auto& [id, family] : view->families) store.families.push_back({id, family.spec});
  return store;
}

}  // namespace themis
