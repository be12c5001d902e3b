#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace themis {

struct EtcdOptions {
  std::vector<std::string> endpoints;  // each as scheme://host:port; there is at least one
  std::string ca_file;                 // empty for the system's certificates
  std::string certificate_file;        // with its key, if etcd asks for a client certificate
  std::string key_file;
  std::string user;  // empty if etcd needs no login
  std::string password;
  int64_t timeout_ms = 2000;  // for one request to one endpoint
};

struct ClusterOptions {
  std::string name;  // nodes with the same name and the same etcd form a cluster
  std::string url;   // at which clients reach this node
  int64_t lease_seconds = 5;
  bool may_lead = true;
  EtcdOptions etcd;

  // All of the cluster's keys begin with this.
  std::string KeyPrefix() const { return "/themisdb/" + name + "/"; }
};

}  // namespace themis
