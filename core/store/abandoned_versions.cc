#include "core/store/abandoned_versions.h"

#include "core/store/system_records.h"

namespace themis {

Result<bool> IsAbandoned(const Snapshot& snapshot, Version version) {
  std::string record;
  THEMIS_ASSIGN(const bool found, snapshot.Get(kSystemFamily, kAbandonedKey, record));
  for (ByteReader in(record); found && in.ok() && !in.done();) {
    const auto restored = in.Fixed<Version>();
    if (version < in.Fixed<Version>() && version > restored) return true;
  }
  return false;
}

Result<std::string> AbandonUntil(const Snapshot& snapshot, Version resumed) {
  std::string record;
  THEMIS_TRY(snapshot.Get(kSystemFamily, kAbandonedKey, record));
  PutFixed(record, snapshot.version());
  PutFixed(record, resumed);
  return record;
}

}  // namespace themis
