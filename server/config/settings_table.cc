#include "server/config/settings_table.h"

#include <cctype>

#include "core/timeseries/storage/metric_catalog.h"
#include "server/config/cluster_settings.h"

namespace themis {
namespace {

constexpr double kKilobyteMb = 0.001;
constexpr double kHugeMb = 16 << 20;
constexpr double kDaySeconds = 86'400;

constexpr Setting Reloading(Setting setting) {
  setting.reloads = true;
  return setting;
}

Status CheckRetention(std::string_view text) {
  THEMIS_TRY(SeriesRetention::Parse(text));
  return {};
}

constexpr auto kTable = std::to_array<Setting>({
    {.key = "listen",
     .member = &Settings::listen,
     .flag = "listen",
     .placeholder = "HOST:PORT",
     .help = "Where to listen (127.0.0.1:8765); beyond loopback it needs a token"},
    {.key = "data_dirs",
     .member = &Settings::data_dirs,
     .is_path = true,
     .flag = "data-dir",
     .placeholder = "DIR",
     .help = "Where to keep the data (./data); repeat it, once for each disk"},
    {.key = "tolerate",
     .member = &Settings::tolerate,
     .max = 16,
     .flag = "tolerate",
     .placeholder = "N",
     .help = "Raise the built-in policies to survive the loss of N disks"},
    {.key = "force_degraded",
     .member = &Settings::force_degraded,
     .in_file = false,
     .flag = "force-degraded",
     .help = "Start although the absent disks may hold newer writes"},
    {.key = "accept_log_loss",
     .member = &Settings::accept_log_loss,
     .in_file = false,
     .flag = "accept-log-loss",
     .help = "Start although part of the log is lost, giving up the writes from there on"},
    {.key = "memory_mb",
     .member = &Settings::memory_mb,
     .min = 16,
     .max = kHugeMb,
     .flag = "memory-mb",
     .placeholder = "N",
     .help = "The budget for caches and write buffers (512)"},
    {"threads", &Settings::threads, 0, 1024},

    {.key = "backup.dir",
     .member = &Settings::backup_dir,
     .is_path = true,
     .flag = "backup-dir",
     .placeholder = "DIR",
     .help = "Where backups and the WAL archive go: a directory, or s3://BUCKET/PREFIX"},
    {"backup.endpoint", &Settings::backup_endpoint},
    {"backup.url", &Settings::backup_url},
    {"backup.region", &Settings::backup_region},
    {"backup.addressing", &Settings::backup_addressing},
    {.key = "backup.ca_file", .member = &Settings::backup_ca_file, .is_path = true},
    {.key = "backup.credentials_file",
     .member = &Settings::backup_credentials_file,
     .is_path = true},
    {"backup.interval_hours", &Settings::backup_interval_hours, 0, 1e6},
    {"backup.keep", &Settings::backup_keep, 0, 1e6},
    {"backup.rate_limit_mb_per_second", &Settings::backup_rate_limit_mb_per_second, 0, kHugeMb},
    {"backup.archive_interval_seconds", &Settings::backup_archive_interval_seconds, 0.1,
     kDaySeconds},
    {"backup.archive_backlog_mb", &Settings::backup_archive_backlog_mb, 0, kHugeMb},

    Reloading({.key = "tls.certificate_file",
               .member = &Settings::tls_certificate_file,
               .is_path = true}),
    Reloading({.key = "tls.key_file", .member = &Settings::tls_key_file, .is_path = true}),
    Reloading(
        {.key = "encryption.key_file", .member = &Settings::encryption_key_file, .is_path = true}),
    Reloading({"auth.tokens", &Settings::tokens}),
    Reloading({"cors.origins", &Settings::cors_origins}),
    Reloading({.key = "log.level", .member = &Settings::log_level, .choices = kLogLevelNames}),

    {"limits.document_mb", &Settings::document_mb, kKilobyteMb, 1024},
    {"limits.nesting", &Settings::nesting, 1, 1000},
    {"limits.batch_operations", &Settings::batch_operations, 1, 1e6},
    {"limits.filter_terms", &Settings::filter_terms, 1, 1e6},
    {"limits.collections", &Settings::collections, 1, 1e5},
    {"limits.indexes", &Settings::indexes, 0, 1e4},
    {"limits.dimensions", &Settings::dimensions, 1, 65536},
    {"limits.snapshots", &Settings::snapshots, 0, 1e6},
    {"limits.query_seconds", &Settings::query_seconds, 0.001, kDaySeconds},
    {"limits.query_memory_mb", &Settings::query_memory_mb, kKilobyteMb, kHugeMb},
    {"limits.metrics", &Settings::metrics, 0, 1e6},
    {"limits.query_series", &Settings::query_series, 1, 1e7},
    {"limits.query_points", &Settings::query_points, 1, 1e8},
    Reloading({"limits.request_body_mb", &Settings::request_body_mb, kKilobyteMb, 2048}),
    Reloading({"limits.buffered_bodies_mb", &Settings::buffered_bodies_mb, kKilobyteMb, kHugeMb}),
    Reloading({"limits.connections", &Settings::connections, 1, 1e6}),
    Reloading(
        {"limits.stalled_request_seconds", &Settings::stalled_request_seconds, 0.1, kDaySeconds}),
    Reloading(
        {"limits.idle_connection_seconds", &Settings::idle_connection_seconds, 0.1, kDaySeconds}),
    Reloading({"limits.shutdown_seconds", &Settings::shutdown_seconds, 0, kDaySeconds}),

    {"ttl.sweep_interval_seconds", &Settings::ttl_sweep_interval_seconds, 0.01, kDaySeconds},
    {.key = "timeseries.retention", .member = &Settings::series_retention, .check = CheckRetention},
    {"timeseries.retention_interval_seconds", &Settings::retention_interval_seconds, 0.01,
     kDaySeconds},

    {.key = "cluster.name", .member = &Settings::cluster_name, .check = CheckClusterName},
    {.key = "cluster.etcd_endpoints", .member = &Settings::etcd_endpoints, .check = CheckEndpoint},
    {.key = "cluster.advertise_url",
     .member = &Settings::advertise_url,
     .check = CheckNodeUrl,
     .flag = "advertise-url",
     .placeholder = "URL",
     .help = "In a cluster, where other nodes send clients to reach this one"},
    {"cluster.lease_seconds", &Settings::lease_seconds, 2, 600},
    {"cluster.max_lag_seconds", &Settings::max_lag_seconds, 1, kDaySeconds},
    {.key = "cluster.etcd_ca_file", .member = &Settings::etcd_ca_file, .is_path = true},
    {.key = "cluster.etcd_certificate_file",
     .member = &Settings::etcd_certificate_file,
     .is_path = true},
    {.key = "cluster.etcd_key_file", .member = &Settings::etcd_key_file, .is_path = true},
    {"cluster.etcd_user", &Settings::etcd_user},
    {.key = "cluster.etcd_password_file", .member = &Settings::etcd_password_file, .is_path = true},

    {"rocksdb.block_cache_mb", &Settings::block_cache_mb, 0, kHugeMb},
    {"rocksdb.memtable_mb", &Settings::memtable_mb, 0, kHugeMb},
    {"rocksdb.wal_size_mb", &Settings::wal_size_mb, 0, kHugeMb},
    {"rocksdb.table_size_mb", &Settings::table_size_mb, 0.01, 4096},
    {"rocksdb.bloom_bits", &Settings::bloom_bits, 0, 100},
    {"rocksdb.background_jobs", &Settings::background_jobs, 1, 256},
    {"rocksdb.rate_limit_mb_per_second", &Settings::rate_limit_mb_per_second, 0, kHugeMb},
    {.key = "rocksdb.compression", .member = &Settings::compression, .choices = kCompressionNames},
});

}  // namespace

std::span<const Setting> SettingsTable() { return kTable; }

std::string VariableOfFlag(std::string_view flag) {
  std::string name = "THEMISDB_";
  for (const char c : flag) name += c == '-' ? '_' : static_cast<char>(std::toupper(c));
  return name;
}

}  // namespace themis
