// Signed requests to one bucket, by libcurl.
#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/base/result.h"
#include "core/blob/target/s3/s3_options.h"

namespace themis {

struct S3Request {
  std::string_view method = "GET";
  std::string key;  // with the prefix; empty for the bucket itself
  std::map<std::string, std::string> query;
  std::string range;  // such as "bytes=0-99"
  std::string_view body;
};

struct S3Reply {
  bool ok() const { return status / 100 == 2 && error_code.empty(); }

  int64_t status = 0;
  std::string error_code;  // such as "NoSuchKey"
  std::string etag;
  std::string content_range;
  std::string body;
};

// Thread-safe. It keeps connections open, and follows no redirect.
class S3Transport {
 public:
  explicit S3Transport(S3Options options);

  const S3Options& options() const { return options_; }
  const std::string& location() const { return location_; }

  Status RenewCredentials();

  // Tries again, with growing pauses, after a broken connection or a status that asks for it, so a
  // request must be safe to repeat. Fails with kUnavailable if that does not help.
  Result<S3Reply> Send(const S3Request& request);
  // The same, and any reply but a success is a failure too.
  Result<S3Reply> SendExpectingSuccess(const S3Request& request);
  Error Refusal(const S3Request& request, const S3Reply& reply) const;

 private:
  using Handle = std::unique_ptr<void, void (*)(void*)>;

  Result<S3Reply> SendOnce(const S3Request& request, const std::string& body_sha256);
  std::string UrlOf(const S3Request& request) const;

  const S3Options options_;
  const std::string location_;

  std::mutex mutex_;
  std::optional<S3Credentials> credentials_;
  std::vector<Handle> idle_;
};

}  // namespace themis
