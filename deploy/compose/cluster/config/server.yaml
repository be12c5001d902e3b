cluster:
  name: demo
  etcd_endpoints: [etcd1:2379, etcd2:2379, etcd3:2379]

auth:
  tokens:
    - {name: operator, role: admin, file: /run/secrets/admin_token}
