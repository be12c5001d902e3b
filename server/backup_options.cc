#include "server/backup_options.h"

#include <cmath>

#include "server/definitions.h"

namespace themis {

BackupPlace BackupPlaceOf(const Settings& settings) {
  return {settings.backup_dir, settings.backup_bucket};
}

BackupOptions BackupOptionsOf(const Settings& settings, BlobRedundancyManager* blobs) {
  constexpr double kMb = 1 << 20;
  // Zero switches a setting off, so a small fraction must not round to it.
  const auto whole = [](double amount) { return static_cast<int64_t>(std::ceil(amount)); };
  BackupOptions options{.place = BackupPlaceOf(settings)};
  options.interval_ms = whole(settings.backup_interval_hours * 3'600'000);
  options.keep = settings.backup_keep;
  options.bytes_per_second = whole(settings.backup_rate_limit_mb_per_second * kMb);
  options.archive_interval_ms = whole(settings.backup_archive_interval_seconds * 1000);
  options.max_backlog_bytes = whole(settings.backup_archive_backlog_mb * kMb);
  options.blobs = blobs;
  options.definition_prefix = DefinitionPrefix();
  options.describe_definitions = DefinitionsJson;
  return options;
}

}  // namespace themis
