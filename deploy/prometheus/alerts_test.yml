# promtool test rules alerts_test.yml. Each alert is first silent.
rule_files: [alerts.yml]
tests:
  - name: A server that stays away is reported
    interval: 1m
    input_series:
      - series: up{job="themisdb",instance="db"}
        values: 1 0x5
    alert_rule_test:
      - {alertname: ThemisDBDown, eval_time: 1m}
      - alertname: ThemisDBDown
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: critical, job: themisdb, instance: db}
            exp_annotations: {summary: db does not answer}
  - name: Lost files of all types are added up
    interval: 1m
    input_series:
      - series: themisdb_blob_lost{instance="db",type="SST_L0"}
        values: 0 2x5
      - series: themisdb_blob_lost{instance="db",type="SST_L1"}
        values: 0 1x5
    alert_rule_test:
      - {alertname: ThemisDBDataLost, eval_time: 0m}
      - alertname: ThemisDBDataLost
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: critical, instance: db}
            exp_annotations: {summary: 3 files of db cannot be read}
  - name: A server that keeps refusing writes is reported
    interval: 1m
    input_series:
      - series: themisdb_read_only{instance="db"}
        values: 0 1 0x3 1x9
    alert_rule_test:
      - {alertname: ThemisDBReadOnly, eval_time: 1m}
      - alertname: ThemisDBReadOnly
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: critical, instance: db}
            exp_annotations: {summary: db refuses writes}
  - name: No margin counts only once something is missing
    interval: 1m
    input_series:
      - series: themisdb_losses_tolerated{instance="db"}
        values: 0x9
      - series: themisdb_blob_degraded{instance="db",type="WAL"}
        values: 0x4 1x4
    alert_rule_test:
      - {alertname: ThemisDBNoMarginLeft, eval_time: 4m}
      - alertname: ThemisDBNoMarginLeft
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: critical, instance: db}
            exp_annotations: {summary: One more lost target would cost db data}
  - name: An offline target is reported, and a draining one is not
    interval: 1m
    input_series:
      - series: themisdb_target_state{instance="db",target="a",state="offline"}
        values: 0 0 1x5
      - series: themisdb_target_state{instance="db",target="b",state="draining"}
        values: 1x7
    alert_rule_test:
      - {alertname: ThemisDBTargetAway, eval_time: 1m}
      - alertname: ThemisDBTargetAway
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: warning, instance: db, target: a, state: offline}
            exp_annotations: {summary: Target a of db is offline}
  - name: A repair gets an hour
    interval: 1m
    input_series:
      - series: themisdb_blob_degraded{instance="db",type="SST_L0"}
        values: 4x70
    alert_rule_test:
      - {alertname: ThemisDBRepairIsStuck, eval_time: 59m}
      - alertname: ThemisDBRepairIsStuck
        eval_time: 61m
        exp_alerts:
          - exp_labels: {severity: warning, instance: db}
            exp_annotations: {summary: 4 files of db lack fragments}
  - name: Only new checksum errors are reported
    interval: 1m
    input_series:
      - series: themisdb_blob_checksum_errors_total{instance="db",target="a"}
        values: 7x4 8x4
    alert_rule_test:
      - {alertname: ThemisDBChecksumErrors, eval_time: 4m}
      - alertname: ThemisDBChecksumErrors
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, instance: db, target: a}
            exp_annotations: {summary: Target a of db gave damaged blocks}
  - name: A target that fills up is reported, and an absent one is not
    interval: 1m
    input_series:
      - series: themisdb_target_free_bytes{instance="db",target="a"}
        values: 20x9 5x9
      - series: themisdb_target_used_bytes{instance="db",target="a"}
        values: 80x9 95x9
      - series: themisdb_target_state{instance="db",target="a",state="online"}
        values: 1x19
      - series: themisdb_target_free_bytes{instance="db",target="b"}
        values: 0x19
      - series: themisdb_target_used_bytes{instance="db",target="b"}
        values: 80x19
      - series: themisdb_target_state{instance="db",target="b",state="online"}
        values: 0x19
    alert_rule_test:
      - {alertname: ThemisDBTargetNearlyFull, eval_time: 9m}
      - alertname: ThemisDBTargetNearlyFull
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: warning, instance: db, target: a}
            exp_annotations: {summary: Target a of db is over 90% full}
  - name: The server's errors count, and the clients' do not
    interval: 1m
    input_series:
      - series: themisdb_http_requests_total{instance="db",status="404"}
        values: 0+100x30
      - series: themisdb_http_requests_total{instance="db",status="503"}
        values: 0x14 20+20x15
    alert_rule_test:
      - {alertname: ThemisDBRequestsFail, eval_time: 14m}
      - alertname: ThemisDBRequestsFail
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: critical, instance: db}
            exp_annotations: {summary: Over 5% of the requests to db fail}
  - name: A refused configuration is reported if it stays
    interval: 1m
    input_series:
      - series: themisdb_config_reload_failed{instance="db"}
        values: 1x9
    alert_rule_test:
      - {alertname: ThemisDBReloadFailed, eval_time: 4m}
      - alertname: ThemisDBReloadFailed
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, instance: db}
            exp_annotations: {summary: db has refused its new configuration}
  - name: A failover is no alarm, but a lasting lack of a leader is
    interval: 1m
    input_series:
      - series: themisdb_cluster_has_leader{instance="db"}
        values: 1 0 1x3 0x9
    alert_rule_test:
      - {alertname: ThemisDBNoLeader, eval_time: 1m}
      - alertname: ThemisDBNoLeader
        eval_time: 13m
        exp_alerts:
          - exp_labels: {severity: critical, instance: db}
            exp_annotations: {summary: db knows of no leader}
  - name: A replica may fall behind for a moment
    interval: 1m
    input_series:
      - series: themisdb_replica_lag_seconds{instance="db"}
        values: 0 8 0x3 8x9
    alert_rule_test:
      - {alertname: ThemisDBReplicaLags, eval_time: 1m}
      - alertname: ThemisDBReplicaLags
        eval_time: 13m
        exp_alerts:
          - exp_labels: {severity: warning, instance: db}
            exp_annotations: {summary: db is 8 s behind its leader}
  - name: So may a zone
    interval: 1m
    input_series:
      - series: themisdb_zone_lag_seconds{instance="db"}
        values: 0 90 0x3 90x9
    alert_rule_test:
      - {alertname: ThemisDBZoneLags, eval_time: 1m}
      - alertname: ThemisDBZoneLags
        eval_time: 13m
        exp_alerts:
          - exp_labels: {severity: warning, instance: db}
            exp_annotations: {summary: The zone bucket of db is 90 s behind}
  - name: An archive that stays out of reach is reported
    interval: 1m
    input_series:
      - series: themisdb_wal_archive_failing{instance="db"}
        values: 0 1 0x3 1x9
    alert_rule_test:
      - {alertname: ThemisDBBackupsFail, eval_time: 1m}
      - alertname: ThemisDBBackupsFail
        eval_time: 13m
        exp_alerts:
          - exp_labels: {severity: warning, instance: db}
            exp_annotations: {summary: db cannot write its backups or its WAL archive}
