#include "core/store/medium.h"

#include <rocksdb/options.h>

#include "core/store/file_names.h"
#include "core/store/store_options.h"

namespace themis {

Result<std::unique_ptr<Medium>> OpenMedium(const StoreOptions& options,
                                           std::shared_ptr<WalHold> hold) {
  if (options.blobs != nullptr) return NewBlobMedium(*options.blobs, std::move(hold));
  return OpenPlainMedium(options.plain_directory, std::move(hold));
}

Status CheckNotRestoring(Medium& medium) {
  const std::unique_ptr<Mount> files = medium.MountForCopying();
  const bool is_marked = EnvOf(*files).FileExists(files->path() + "/" + kRestoreMarker).ok();
  return is_marked ? UnfinishedRestore() : Status();
}

rocksdb::Env& EnvOf(Mount& mount) {
  rocksdb::DBOptions options;
  mount.Configure(options);
  return *options.env;
}

}  // namespace themis
