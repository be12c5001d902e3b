// A target with an `endpoint`.
#pragma once

#include <string>

#include "core/base/result.h"
#include "core/blob/policy/names.h"
#include "core/blob/target/s3/s3_options.h"
#include "server/config/yaml_node.h"

namespace themis {

// A tier may give these for all its targets.
inline constexpr Names<6> kBucketKeys = {"url",     "region",           "addressing",
                                         "ca_file", "credentials_file", "cache_mb"};

Result<S3Options> ReadBucketOptions(const YamlNode& tier, const YamlNode& target);

// A JSON object of the options that the location does not show. It holds no secret.
Result<std::string> BucketKeysJson(const YamlNode& tier, const YamlNode& target);

}  // namespace themis
