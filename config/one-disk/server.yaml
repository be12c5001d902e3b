# Use this folder with: themisdb serve --config config/one-disk
# Every key is optional, and relative paths start from here. docs/configuration.md lists them all.

listen: 127.0.0.1:8765
memory_mb: 512

# One directory is one copy: damage is noticed, but cannot be repaired.
data_dirs: [data]

# Listening beyond loopback needs a token. Make one with: openssl rand -hex 32
# auth:
#   tokens:
#     - {name: operator, role: admin, file: operator.token}
#     - {name: shop, role: write, collections: [orders, carts], env: SHOP_TOKEN}

# tls:
#   certificate_file: fullchain.pem
#   key_file: privkey.pem

log:
  level: info

limits:
  document_mb: 16
  query_seconds: 30
  connections: 10000
