#include "server/config/settings_backup.h"

#include "core/entity/json.h"
#include "server/config/bucket_settings.h"

namespace themis {
namespace {

bool IsAddress(std::string_view place) { return place.find("://") != std::string_view::npos; }

Status CheckSection(const YamlNode& section) {
  const YamlNode* dir = section.Find("dir");
  if (dir == nullptr) return {};
  if (section.Find("endpoint") != nullptr)
    return section.Fail("has both dir and endpoint; keep one");
  THEMIS_ASSIGN(const std::string text, dir->AsText());
  return IsAddress(text) ? dir->Fail("is a directory; a bucket goes in endpoint") : Status();
}

// As if the command line were a target in a tier, with the section's keys as that tier's.
Result<S3Options> BucketOfFlag(const YamlNode& section, const std::string& flag,
                               const std::string& url) {
  std::string text = "endpoint: ";
  AppendJsonString(text, flag);
  if (!url.empty()) AppendJsonString(text += "\nurl: ", url);
  THEMIS_ASSIGN(const YamlNode target, YamlNode::Parse(text, "the command line"));
  return ReadBucketOptions(section, target);
}

}  // namespace

Status SettleBackupPlace(const YamlNode* section, bool has_flag, const std::string& url,
                         Settings& settings) {
  if (section != nullptr) THEMIS_TRY(CheckSection(*section));
  if (has_flag) settings.backup_endpoint.clear();
  if (has_flag && IsAddress(settings.backup_dir))
    settings.backup_endpoint = std::exchange(settings.backup_dir, "");
  if (!settings.backup_endpoint.empty()) {
    const YamlNode none;
    const YamlNode& keys = section != nullptr ? *section : none;
    THEMIS_ASSIGN(settings.backup_bucket, !has_flag && url.empty()
                                              ? ReadBucketOptions(keys, keys)
                                              : BucketOfFlag(keys, settings.backup_endpoint, url));
    return {};
  }
  if (!url.empty()) return Error(Code::kInvalidRequest, "--s3-url goes with --from s3://BUCKET");
  if (section == nullptr) return {};
  // A directory on the command line takes the place of the file's bucket, with its keys.
  for (const std::string_view key : kBucketKeys) {
    if (section->Find(key) == nullptr || section->Find("endpoint") != nullptr) continue;
    return section->Find(key)->Fail("goes with endpoint");
  }
  settings.backup_url.clear();  // it was not checked, so it must not be shown
  if (settings.backup_dir.empty() && settings.backup_interval_hours > 0) {
    return section->Fail("has interval_hours, but no dir or endpoint to back up to");
  }
  return {};
}

}  // namespace themis
