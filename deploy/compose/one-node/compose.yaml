# One server with Prometheus and Grafana. docs/install.md shows how to make the three tokens.
services:
  themisdb:
    build: ../../..
    image: themisdb
    restart: unless-stopped
    stop_grace_period: 5m
    command: [serve, --config, /etc/themisdb]
    ports: ["127.0.0.1:8765:8765"]
    secrets: [admin_token, metrics_token]
    volumes:
      - ./server.yaml:/etc/themisdb/server.yaml:ro
      - data:/var/lib/themisdb

  prometheus:
    image: prom/prometheus:v2.53.0
    restart: unless-stopped
    ports: ["127.0.0.1:9090:9090"]
    secrets: [metrics_token]
    volumes:
      - ../../prometheus:/etc/prometheus:ro
      - prometheus:/prometheus

  grafana:
    image: grafana/grafana:11.1.0
    restart: unless-stopped
    ports: ["127.0.0.1:3000:3000"]
    secrets: [grafana_password]
    environment:
      GF_SECURITY_ADMIN_PASSWORD__FILE: /run/secrets/grafana_password
    volumes:
      - ../../grafana/datasource.yml:/etc/grafana/provisioning/datasources/themisdb.yml:ro
      - ../../grafana/provider.yml:/etc/grafana/provisioning/dashboards/themisdb.yml:ro
      - ../../grafana/dashboard.json:/etc/grafana/dashboards/themisdb.json:ro
      - grafana:/var/lib/grafana

secrets:
  admin_token: {file: secrets/admin.token}
  metrics_token: {file: secrets/metrics.token}
  grafana_password: {file: secrets/grafana.token}

volumes:
  data:
  prometheus:
  grafana:
