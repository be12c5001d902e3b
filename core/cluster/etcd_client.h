// The few operations of etcd's v3 API that a cluster needs. Every read is linearizable.
#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <nlohmann/json_fwd.hpp>
#include <optional>
#include <string>
#include <vector>

#include "core/cluster/etcd_transport.h"

namespace themis {

struct EtcdEntry {
  std::string key;
  std::string value;
  int64_t create_revision = 0;
  int64_t lease = 0;
};

// From `begin` to before `end`.
struct EtcdRange {
  static EtcdRange WithPrefix(const std::string& prefix);

  std::string begin;
  std::string end;
};

// If every condition holds, it writes and removes. Otherwise it reads the keys of the conditions.
// By default etcd takes 128 operations and 1.5 MiB at most.
struct EtcdTransaction {
  struct Condition {
    std::string key;
    int64_t create_revision = 0;  // zero if the key must be absent
  };

  std::vector<Condition> conditions;
  std::vector<EtcdEntry> puts;
  std::vector<EtcdRange> removals;
};

struct EtcdOutcome {
  bool succeeded = false;
  int64_t revision = 0;
  std::vector<std::optional<EtcdEntry>> found;  // after a failure, one for each condition
};

struct EtcdLease {
  int64_t id = 0;
  int64_t seconds = 0;  // etcd may give more than was asked for
};

// Thread-safe. Errors are those of EtcdTransport::Post(). Once etcd is seen to have gone back in
// time, as after a restore, every call fails with kUnavailable.
class EtcdClient {
 public:
  explicit EtcdClient(EtcdOptions options) : transport_(std::move(options)) {}

  Result<std::optional<EtcdEntry>> Get(const std::string& key);
  // In the order of their keys, `page_entries` to a request. Pages may be of different revisions.
  Status Scan(EtcdRange range, int page_entries, const std::function<Status(EtcdEntry&)>& visit);
  Result<EtcdOutcome> Commit(const EtcdTransaction& transaction);
  // Discards the history before a revision. It is no error if that has been done.
  Status Compact(int64_t revision);

  Result<EtcdLease> Grant(int64_t seconds);
  // Fails with kNotFound if the lease has ended.
  Status Renew(int64_t lease);
  // Succeeds if it has ended already.
  Status Revoke(int64_t lease);

 private:
  Result<nlohmann::json> Call(std::string_view path, const nlohmann::json& request);

  EtcdTransport transport_;
  std::atomic<int64_t> revision_ = 0;  // the highest that has been seen
  std::atomic<bool> rewound_ = false;
};

}  // namespace themis
