# docs/monitoring.md says what to do about each. The job must be named themisdb.
groups:
  - name: themisdb
    rules:
      - alert: ThemisDBDown
        expr: up{job="themisdb"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer"
      - alert: ThemisDBDataLost
        expr: sum by (instance) (themisdb_blob_lost) > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $value }} files of {{ $labels.instance }} cannot be read"
      - alert: ThemisDBReadOnly
        expr: themisdb_read_only == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} refuses writes"
      - alert: ThemisDBNoMarginLeft
        # A store on one disk never had a margin, and is not degraded.
        expr: >-
          themisdb_losses_tolerated == 0
          and on (instance) sum by (instance) (themisdb_blob_degraded) > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "One more lost target would cost {{ $labels.instance }} data"
      - alert: ThemisDBTargetAway
        expr: themisdb_target_state{state=~"offline|blank|foreign"} == 1
        for: 5s
        labels: {severity: warning}
        annotations:
          summary: "Target {{ $labels.target }} of {{ $labels.instance }} is {{ $labels.state }}"
      - alert: ThemisDBRepairIsStuck
        expr: sum by (instance) (themisdb_blob_degraded) > 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} files of {{ $labels.instance }} lack fragments"
      - alert: ThemisDBChecksumErrors
        expr: increase(themisdb_blob_checksum_errors_total[1h]) > 0
        labels: {severity: warning}
        annotations:
          summary: "Target {{ $labels.target }} of {{ $labels.instance }} gave damaged blocks"
      - alert: ThemisDBTargetNearlyFull
        expr: >-
          themisdb_target_free_bytes / (themisdb_target_free_bytes + themisdb_target_used_bytes) < 0.1
          and on (instance, target) themisdb_target_state{state="online"} == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Target {{ $labels.target }} of {{ $labels.instance }} is over 90% full"
      - alert: ThemisDBRequestsFail
        expr: >-
          sum by (instance) (rate(themisdb_http_requests_total{status=~"5.."}[5m]))
          / sum by (instance) (rate(themisdb_http_requests_total[5m])) > 0.05
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Over 5% of the requests to {{ $labels.instance }} fail"
      - alert: ThemisDBReloadFailed
        expr: themisdb_config_reload_failed == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has refused its new configuration"
      - alert: ThemisDBNoLeader
        expr: themisdb_cluster_has_leader == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} knows of no leader"
      - alert: ThemisDBReplicaLags
        expr: themisdb_replica_lag_seconds > 5
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is {{ $value }} s behind its leader"
      - alert: ThemisDBZoneLags
        expr: themisdb_zone_lag_seconds > 60
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The zone bucket of {{ $labels.instance }} is {{ $value }} s behind"
      - alert: ThemisDBBackupsFail
        expr: increase(themisdb_backup_failures_total[1h]) > 0 or themisdb_wal_archive_failing == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot write its backups or its WAL archive"
