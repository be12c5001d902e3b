#include "server/options.h"

#include <cmath>

#include "core/base/enum_names.h"
#include "server/config/settings_table.h"

namespace themis {
namespace {

size_t Bytes(double mb) { return std::llround(mb * (1 << 20)); }
int64_t Ms(double seconds) { return std::llround(seconds * 1000); }

}  // namespace

Result<HttpPolicy> HttpPolicyOf(const Settings& settings) {
  HttpPolicy policy = {.tokens = settings.tokens,
                       .cors_origins = settings.cors_origins,
                       .max_connections = static_cast<size_t>(settings.connections),
                       .max_body_bytes = Bytes(settings.request_body_mb),
                       .max_buffered_bytes = Bytes(settings.buffered_bodies_mb),
                       .stall_timeout_ms = Ms(settings.stalled_request_seconds),
                       .idle_timeout_ms = Ms(settings.idle_connection_seconds)};
  if (!settings.tls_certificate_file.empty()) {
    THEMIS_ASSIGN(policy.tls, LoadTlsContext(settings.tls_certificate_file, settings.tls_key_file));
  }
  return policy;
}

DatabaseOptions DatabaseOptionsOf(const Settings& settings) {
  DatabaseOptions options;
  options.document.max_bytes = Bytes(settings.document_mb);
  options.document.max_depth = settings.nesting;
  options.filter.max_terms = settings.filter_terms;
  options.max_batch_operations = settings.batch_operations;
  options.max_collections = settings.collections;
  options.max_indexes = settings.indexes;
  options.max_snapshots = settings.snapshots;
  options.max_dimensions = settings.dimensions;
  options.query_timeout_ms = Ms(settings.query_seconds);
  options.query_memory_bytes = Bytes(settings.query_memory_mb);
  options.ttl_sweep_interval_ms = Ms(settings.ttl_sweep_interval_seconds);
  return options;
}

Result<TimeSeriesOptions> TimeSeriesOptionsOf(const Settings& settings) {
  TimeSeriesOptions options;
  THEMIS_ASSIGN(options.default_retention, SeriesRetention::Parse(settings.series_retention));
  options.retention_interval_ms = Ms(settings.retention_interval_seconds);
  options.max_metrics = settings.metrics;
  options.max_query_series = settings.query_series;
  options.max_query_points = settings.query_points;
  options.query_timeout_ms = Ms(settings.query_seconds);
  options.query_memory_bytes = Bytes(settings.query_memory_mb);
  return options;
}

Result<StoreOptions> StoreOptionsOf(const Settings& settings) {
  const auto memory_mb = static_cast<double>(settings.memory_mb);
  if (settings.block_cache_mb + settings.memtable_mb > memory_mb) {
    return Error(Code::kInvalidRequest,
                 "rocksdb.block_cache_mb and rocksdb.memtable_mb together exceed memory_mb ({}); "
                 "raise it, or leave them out",
                 memory_mb);
  }
  StoreOptions options;
  options.hold_wals = !settings.backup_dir.empty() || settings.backup_bucket;
  options.memory_bytes = Bytes(memory_mb);
  options.block_cache_bytes = Bytes(settings.block_cache_mb);
  options.memtable_bytes = Bytes(settings.memtable_mb);
  options.max_wal_bytes = Bytes(settings.wal_size_mb);
  options.table_bytes = Bytes(settings.table_size_mb);
  options.bloom_bits_per_key = settings.bloom_bits;
  options.background_jobs = static_cast<int>(settings.background_jobs);
  options.rate_limit_bytes_per_second = Bytes(settings.rate_limit_mb_per_second);
  THEMIS_ASSIGN(options.compression,
                ParseEnum<Compression>("compression", kCompressionNames, settings.compression));
  return options;
}

LogLevel LogLevelOf(const Settings& settings) {
  return ParseEnum<LogLevel>("level", kLogLevelNames, settings.log_level).value_or(LogLevel::kInfo);
}

}  // namespace themis
