// The server's settings. settings_table.cc names each, with its range and whether it reloads.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "api/http/tokens.h"
#include "core/blob/target/s3/s3_options.h"

namespace themis {

struct Settings {
  std::string config_dir;  // empty if there is none

  std::string listen = "127.0.0.1:8765";
  std::vector<std::string> data_dirs;  // empty if none was given
  int64_t tolerate = 0;
  bool force_degraded = false;
  bool accept_log_loss = false;
  int64_t memory_mb = 512;
  int64_t threads = 0;  // one for each core

  std::string tls_certificate_file;
  std::string tls_key_file;
  std::string encryption_key_file;
  std::vector<Token> tokens;
  std::vector<std::string> cors_origins;
  std::string log_level = "info";

  double document_mb = 16;
  int64_t nesting = 100;
  double request_body_mb = 64;
  double buffered_bodies_mb = 256;
  int64_t batch_operations = 10'000;
  int64_t filter_terms = 10'000;
  int64_t collections = 1'000;
  int64_t indexes = 64;
  int64_t dimensions = 4096;
  int64_t snapshots = 1'000;
  int64_t connections = 10'000;
  double query_seconds = 30;
  double query_memory_mb = 64;
  int64_t metrics = 10'000;
  int64_t query_series = 10'000;
  int64_t query_points = 1'000'000;
  double stalled_request_seconds = 30;
  double idle_connection_seconds = 300;
  double shutdown_seconds = 30;

  double ttl_sweep_interval_seconds = 60;
  std::string series_retention = "forever";
  double retention_interval_seconds = 300;

  // At most one of the first two is set. The bucket follows from the endpoint and the next five.
  std::string backup_dir;
  std::string backup_endpoint;
  std::string backup_url;
  std::string backup_region;
  std::string backup_addressing;
  std::string backup_ca_file;
  std::string backup_credentials_file;
  std::optional<S3Options> backup_bucket;
  double backup_interval_hours = 0;
  int64_t backup_keep = 0;
  double backup_rate_limit_mb_per_second = 0;
  double backup_archive_interval_seconds = 60;
  double backup_archive_backlog_mb = 4096;

  // For blob_metadata_store: etcd.
  std::string cluster_name = "default";
  std::vector<std::string> etcd_endpoints;  // empty for the one on this machine
  std::string advertise_url;                // empty for the address that it listens on
  int64_t lease_seconds = 5;
  double max_lag_seconds = 10;
  std::string etcd_ca_file;
  std::string etcd_certificate_file;
  std::string etcd_key_file;
  std::string etcd_user;
  std::string etcd_password_file;

  // A zero size follows from memory_mb.
  double block_cache_mb = 0;
  double memtable_mb = 0;
  double wal_size_mb = 0;
  double table_size_mb = 64;
  double bloom_bits = 10;
  int64_t background_jobs = 2;
  double rate_limit_mb_per_second = 0;
  std::string compression = "lz4";
};

}  // namespace themis
