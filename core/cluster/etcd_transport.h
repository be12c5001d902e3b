// Requests to etcd's v3 JSON gateway, by libcurl.
#pragma once

#include <atomic>
#include <memory>
#include <mutex>
#include <string>
#include <string_view>
#include <vector>

#include "core/base/result.h"
#include "core/cluster/cluster_options.h"

namespace themis {

// Thread-safe. It keeps connections open, and stays with an endpoint for as long as that works.
class EtcdTransport {
 public:
  explicit EtcdTransport(EtcdOptions options) : options_(std::move(options)) {}

  // Gives the reply's JSON. It tries each endpoint once, and logs in when it has to, so a request
  // must be safe to repeat. kUnavailable leaves open whether it was carried out. Any other error is
  // etcd's refusal: kNotFound, kUnauthorized, kDiskFull or kInvalidRequest.
  Result<std::string> Post(std::string_view path, const std::string& body);

 private:
  using Handle = std::unique_ptr<void, void (*)(void*)>;

  Result<std::string> PostLoggedIn(const std::string& endpoint, std::string_view path,
                                   const std::string& body);
  Result<std::string> PostOnce(const std::string& endpoint, std::string_view path,
                               const std::string& body, const std::string& token);

  const EtcdOptions options_;
  std::atomic<size_t> preferred_ = 0;
  std::mutex mutex_;
  std::string token_;
  std::vector<Handle> idle_;
};

}  // namespace themis
