# ThemisDB's settings. /usr/share/doc/themisdb/docs/configuration.md lists them all.
# Check an edit with `themisdb check-config /etc/themisdb`, then reload or restart the service.

listen: 127.0.0.1:8765
memory_mb: 512

# One directory is one copy. For redundancy, add one on each further disk, owned by the user
# themisdb, and restart.
data_dirs:
  - /var/lib/themisdb/data

# With no token every user of this machine is an administrator, and only loopback is served.
# auth:
#   tokens:
#     - {name: operator, role: admin, file: operator.token}
