apiVersion: 1
providers:
  - {name: themisdb, type: file, options: {path: /etc/grafana/dashboards}}
