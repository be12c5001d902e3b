global:
  blob_metadata_store: etcd

storage_tiers:
  # The volume that all nodes mount. On several hosts, name a bucket in its place:
  # hot: {endpoint: s3://my-bucket/themisdb, region: eu-central-1}
  hot: {path: /var/lib/themisdb/data}
