# New data is mirrored on fast disks, compacted data is erasure-coded on large ones, and what nobody
# has read for two months moves to a bucket.
# Use this folder with: themisdb serve --config config/three-tiers

storage_tiers:
  hot:
    max_capacity_gb: 800
    targets:
      - {id: fast1, path: disks/fast1}
      - {id: fast2, path: disks/fast2}
      - {id: fast3, path: disks/fast3}
  warm:
    mode: PARITY
    erasure_coding: {data_shards: 3, parity_shards: 1}
    targets:
      - {id: large1, path: disks/large1}
      - {id: large2, path: disks/large2}
      - {id: large3, path: disks/large3}
      - {id: large4, path: disks/large4}
  cold:
    # Without AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY it stays offline, and the rest works.
    id: bucket
    endpoint: s3://themisdb/cold
    url: http://127.0.0.1:9000
    replication_factor: 1  # a bucket is redundant in itself
    compression: ZSTD

blob_types:
  SST_L2_PLUS: {tier_down_after_days: 60}

hot_reload:
  enabled: true
  check_interval_seconds: 10
