# Three nodes and three etcd members on one host, to try a failover. docs/install.md shows how.
x-etcd: &etcd
  build: {context: ., dockerfile: etcd.Dockerfile}
  restart: unless-stopped

x-node: &node
  build: ../../..
  restart: unless-stopped
  stop_grace_period: 5m
  depends_on: [etcd1, etcd2, etcd3]
  command: [serve, --config, /etc/themisdb]
  secrets: [admin_token]
  volumes:
    - ./config:/etc/themisdb:ro
    - data:/var/lib/themisdb

services:
  etcd1: {<<: *etcd, environment: {ETCD_NAME: etcd1}, volumes: ["etcd1:/var/lib/etcd"]}
  etcd2: {<<: *etcd, environment: {ETCD_NAME: etcd2}, volumes: ["etcd2:/var/lib/etcd"]}
  etcd3: {<<: *etcd, environment: {ETCD_NAME: etcd3}, volumes: ["etcd3:/var/lib/etcd"]}

  node1:
    <<: *node
    ports: ["127.0.0.1:8765:8765"]
    environment: {THEMISDB_ADVERTISE_URL: "http://127.0.0.1:8765"}
  node2:
    <<: *node
    ports: ["127.0.0.1:8766:8765"]
    environment: {THEMISDB_ADVERTISE_URL: "http://127.0.0.1:8766"}
  node3:
    <<: *node
    ports: ["127.0.0.1:8767:8765"]
    environment: {THEMISDB_ADVERTISE_URL: "http://127.0.0.1:8767"}

secrets:
  admin_token: {file: secrets/admin.token}

volumes:
  data:
  etcd1:
  etcd2:
  etcd3:
