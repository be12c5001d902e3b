#pragma once

#include <cstddef>
#include <functional>
#include <string>

#include "core/base/result.h"

namespace themis {

struct S3Credentials {
  std::string access_key;
  std::string secret_key;
  std::string session_token;  // may be empty
};

struct S3Options {
  std::string bucket;
  std::string prefix;  // empty, or ending in a slash
  std::string url;     // scheme://host[:port]
  std::string region;
  bool virtual_host = false;  // bucket.host/key in place of host/bucket/key
  std::string ca_file;        // empty for the system's certificates
  size_t cache_bytes = 32 << 20;

  // Called about once a second, so that temporary credentials can be renewed. While it fails,
  // nothing is contacted.
  std::function<Result<S3Credentials>()> credentials;
};

}  // namespace themis
