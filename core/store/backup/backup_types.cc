#include "core/store/backup/backup_types.h"

#include <filesystem>

#include "core/base/clock.h"

namespace themis {

std::string BackupPlace::name() const {
  std::string text = bucket ? fmt::format("s3://{}/{}", bucket->bucket, bucket->prefix)
                            : std::filesystem::absolute(directory).lexically_normal().string();
  if (text.size() > 1 && text.ends_with('/')) text.pop_back();
  return text;
}

std::string DescribeVersion(Version version) {
  return fmt::format("{} ({})", version, FormatTime(UnixMsOf(version)));
}

}  // namespace themis
