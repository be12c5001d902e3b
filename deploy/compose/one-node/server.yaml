# One directory is one copy. For redundancy, mount one from each disk, owned by user 8765, and list
# them all here.
data_dirs: [/var/lib/themisdb/data]

auth:
  tokens:
    - {name: operator, role: admin, file: /run/secrets/admin_token}
    - {name: prometheus, role: read, file: /run/secrets/metrics_token}
