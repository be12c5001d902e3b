// The S3 operations that a target needs, on the objects directly under one prefix.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/blob/target/s3/s3_transport.h"
#include "core/blob/target/target.h"

namespace themis {

struct S3Upload {
  std::string name;
  std::string id;
};

// Thread-safe. kNotFound means that the service said so of the very thing asked for. Every other
// failure is kUnavailable, so that an outage is never taken for damage.
class S3Bucket {
 public:
  explicit S3Bucket(S3Options options) : transport_(std::move(options)) {}

  const std::string& location() const { return transport_.location(); }
  Status RenewCredentials() { return transport_.RenewCredentials(); }

  // Checks that the bucket exists and can be listed.
  Status Probe();
  Status Create();
  Result<std::vector<TargetEntry>> List();

  // Gives fewer bytes only at the end of the object.
  Result<std::string> Get(const std::string& name, uint64_t offset, size_t size);
  Status Put(const std::string& name, std::string_view bytes);
  Status Remove(const std::string& name);

  Result<S3Upload> BeginUpload(const std::string& name);
  // Parts count from 1. Gives the part's ETag.
  Result<std::string> PutPart(const S3Upload& upload, size_t number, std::string_view bytes);
  Status CompleteUpload(const S3Upload& upload, std::span<const std::string> etags,
                        uint64_t size_bytes);
  Status AbortUpload(const S3Upload& upload);
  Result<std::vector<S3Upload>> ListUploads();

 private:
  const std::string& prefix() const { return transport_.options().prefix; }

  S3Transport transport_;
};

}  // namespace themis
