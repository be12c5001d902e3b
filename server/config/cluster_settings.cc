#include "server/config/cluster_settings.h"

#include <unistd.h>

#include <algorithm>
#include <array>

#include "core/database/collection.h"
#include "server/config/scalars.h"

namespace themis {
namespace {

// Nothing if it begins with neither of the two.
std::optional<std::string_view> AfterScheme(std::string_view url) {
  for (const std::string_view scheme : {"http://", "https://"}) {
    if (url.starts_with(scheme)) return url.substr(scheme.size());
  }
  return std::nullopt;
}

// A login in a URL would show in logs and replies.
bool IsHostAndPath(std::string_view text) {
  return !text.empty() && text.front() != '/' && std::ranges::all_of(text, [](unsigned char c) {
    return std::isalnum(c) != 0 || std::string_view("-._~:/[]%").find(c) != std::string_view::npos;
  });
}

std::string WithoutLastSlash(std::string url) {
  url.erase(url.find_last_not_of('/') + 1);
  return url;
}

}  // namespace

Status CheckClusterName(std::string_view name) { return CheckName("cluster", name); }

Status CheckEndpoint(std::string_view endpoint) {
  const std::string_view rest = AfterScheme(endpoint).value_or(endpoint);
  if (IsHostAndPath(rest) && rest.find('/') >= rest.size() - 1) return {};
  return Error(
      Code::kInvalidRequest,
      "must be like http://10.0.0.1:2379; a login goes in etcd_user and etcd_password_file");
}

Status CheckNodeUrl(std::string_view url) {
  if (IsHostAndPath(AfterScheme(url).value_or(""))) return {};
  return Error(Code::kInvalidRequest, "must be like http://db1.example:8765");
}

bool HasClusterSettings(const Settings& settings) {
  const Settings usual;
  return settings.cluster_name != usual.cluster_name || !settings.etcd_endpoints.empty() ||
         settings.lease_seconds != usual.lease_seconds ||
         settings.max_lag_seconds != usual.max_lag_seconds || !settings.etcd_user.empty() ||
         !settings.etcd_ca_file.empty() || !settings.etcd_certificate_file.empty();
}

std::string NodeUrlOf(const Settings& settings, std::string_view address) {
  if (!settings.advertise_url.empty()) return WithoutLastSlash(settings.advertise_url);
  const size_t colon = address.rfind(':');
  std::string host = settings.listen.substr(0, settings.listen.rfind(':'));
  if (host == "0.0.0.0" || host == "[::]") {
    std::array<char, 256> name{};
    if (gethostname(name.data(), name.size() - 1) == 0) host = name.data();
  }
  return fmt::format("http{}://{}{}", settings.tls_certificate_file.empty() ? "" : "s", host,
                     address.substr(colon));
}

Result<ClusterOptions> ClusterOptionsOf(const Settings& settings) {
  // A member that hangs must leave time to renew the lease through another.
  constexpr int64_t kTriesPerLease = 5;
  ClusterOptions options{.name = settings.cluster_name, .lease_seconds = settings.lease_seconds};
  EtcdOptions& etcd = options.etcd = {.ca_file = settings.etcd_ca_file,
                                      .certificate_file = settings.etcd_certificate_file,
                                      .key_file = settings.etcd_key_file,
                                      .user = settings.etcd_user,
                                      .timeout_ms = settings.lease_seconds * 1000 / kTriesPerLease};
  const char* scheme = etcd.ca_file.empty() && etcd.key_file.empty() ? "http://" : "https://";
  for (const std::string& endpoint : settings.etcd_endpoints) {
    etcd.endpoints.push_back((AfterScheme(endpoint) ? "" : scheme) + WithoutLastSlash(endpoint));
  }
  if (etcd.endpoints.empty()) etcd.endpoints = {std::string(scheme) + "127.0.0.1:2379"};
  if (etcd.user.empty()) return options;

  THEMIS_ASSIGN(const std::optional<std::string> password,
                ReadTextFile(settings.etcd_password_file));
  if (!password) {
    return Error(Code::kInvalidRequest, "cluster.etcd_password_file: there is no file {}",
                 settings.etcd_password_file);
  }
  etcd.password = password->substr(0, password->find_first_of("\r\n"));
  return options;
}

}  // namespace themis
