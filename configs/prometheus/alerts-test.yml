# promtool test rules configs/prometheus/alerts-test.yml
# In each case the host "sick" is just past the threshold, and the host "well" is not.
rule_files: [recording.yml, alerts.yml]
evaluation_interval: 5s
group_eval_order: [vorvel-recording, vorvel-alerts]

tests:
  - name: VorvelDown
    interval: 5s
    input_series:
      - {series: 'up{instance="sick",job="vorvel"}', values: 1 0x120}
      - {series: 'up{instance="well",job="vorvel"}', values: 1x120}
    alert_rule_test:
      - eval_time: 9m
        alertname: VorvelDown
        exp_alerts:
          - exp_labels: {instance: sick, severity: page, job: "vorvel"}
            exp_annotations:
              summary: "The supervisor does not answer."
              runbook_url: "/alerts.md#vorveldown"

  - name: VorvelFlapping
    interval: 5s
    input_series:
      - {series: 'up{instance="sick",job="vorvel"}', values: 1x90 0 1 0 1 0 1x30}
      - {series: 'up{instance="well",job="vorvel"}', values: 1x90 0 1 0 1x30}
    alert_rule_test:
      - eval_time: 9m
        alertname: VorvelFlapping
        exp_alerts:
          - exp_labels: {instance: sick, severity: page, job: "vorvel"}
            exp_annotations:
              summary: "The supervisor keeps stopping and starting."
              runbook_url: "/alerts.md#vorvelflapping"

  - name: VorvelThreadStuck
    interval: 5s
    input_series:
      - {series: 'vorvel_process_heartbeat_age_seconds{instance="sick",process="main"}', values: 3.1x120}
      - {series: 'vorvel_process_heartbeat_age_seconds{instance="well",process="main"}', values: 2.9x120}
    alert_rule_test:
      - eval_time: 9m
        alertname: VorvelThreadStuck
        exp_alerts:
          - exp_labels: {instance: sick, severity: page, process: "main"}
            exp_annotations:
              summary: "Thread main is stuck, dead or still recovering."
              runbook_url: "/alerts.md#vorvelthreadstuck"

  - name: VorvelServiceStuck
    interval: 5s
    input_series:
      - {series: 'vorvel_process_heartbeat_age_seconds{instance="sick",process="feed"}', values: 16x120}
      - {series: 'vorvel_process_heartbeat_age_seconds{instance="well",process="feed"}', values: 14x120}
    alert_rule_test:
      - eval_time: 9m
        alertname: VorvelServiceStuck
        exp_alerts:
          - exp_labels: {instance: sick, severity: ticket, process: "feed"}
            exp_annotations:
              summary: "Service feed is stuck or dead."
              runbook_url: "/alerts.md#vorvelservicestuck"

  - name: VorvelProcessRestarted
    interval: 5s
    input_series:
      - {series: 'vorvel_process_restarts_total{instance="sick",process="main"}', values: 0x60 1x60}
      - {series: 'vorvel_process_restarts_total{instance="well",process="main"}', values: 1x120}
    alert_rule_test:
      - eval_time: 9m
        alertname: VorvelProcessRestarted
        exp_alerts:
          - exp_labels: {instance: sick, severity: ticket, process: "main"}
            exp_annotations:
              summary: "main died and was started again."
              runbook_url: "/alerts.md#vorvelprocessrestarted"

  - name: VorvelStorageFailed
    interval: 5s
    input_series:
      - {series: 'vorvel_shard_storage_failed{instance="sick",shard="0"}', values: 1x120}
      - {series: 'vorvel_shard_storage_failed{instance="well",shard="0"}', values: 0x120}
      - {series: 'vorvel_gateway_fix_storage_failed{instance="sick",gateway="main"}', values: 1x120}
      - {series: 'vorvel_gateway_fix_storage_failed{instance="edge",gateway="far"}', values: 1x120}
    alert_rule_test:
      - eval_time: 9m
        alertname: VorvelStorageFailed
        exp_alerts:
          - exp_labels: {instance: sick, severity: page, shard: "0"}
            exp_annotations:
              summary: "Shard 0 cannot write, and accepts nothing."
              runbook_url: "/alerts.md#vorvelstoragefailed"
          - exp_labels: {instance: edge, severity: page, gateway: far}
            exp_annotations:
              summary: "Gateway far cannot write, and accepts nothing."
              runbook_url: "/alerts.md#vorvelstoragefailed"

  - name: VorvelLogDamaged
    interval: 5s
    input_series:
      - {series: 'vorvel_process_damaged_reads_total{instance="sick",process="main"}', values: 0x60 1x60}
      - {series: 'vorvel_process_damaged_reads_total{instance="well",process="main"}', values: 0x120}
      - {series: 'vorvel_venue_damaged_searches_total{instance="well",venue="main"}', values: 0x120}
    alert_rule_test:
      - eval_time: 9m
        alertname: VorvelLogDamaged
        exp_alerts:
          - exp_labels: {instance: sick, severity: page, process: "main"}
            exp_annotations:
              summary: "A read of the logs met a damaged file."
              runbook_url: "/alerts.md#vorvellogdamaged"

  - name: VorvelDiskFilling
    interval: 5s
    input_series:
      - {series: 'vorvel_venue_disk_free_bytes{instance="sick",venue="main"}', values: 100000-50x120}
      - {series: 'vorvel_venue_disk_free_bytes{instance="well",venue="main"}', values: 100000-20x120}
      - {series: 'vorvel_venue_disk_free_bytes{instance="backed-up",venue="main"}', values: 100000x60 90000x60}
      - {series: 'vorvel_venue_disk_bytes{instance="sick",venue="main"}', values: 200000x120}
      - {series: 'vorvel_venue_disk_bytes{instance="well",venue="main"}', values: 200000x120}
    alert_rule_test:
      - eval_time: 9m
        alertname: VorvelDiskFilling
        exp_alerts:
          - exp_labels: {instance: sick, severity: page, venue: "main"}
            exp_annotations:
              summary: "The data disk is nearly full, or will be within 4 hours."
              runbook_url: "/alerts.md#vorveldiskfilling"

  - name: VorvelNotAcknowledging
    interval: 5s
    input_series:
      - {series: 'vorvel_shard_journal_lag_bytes{instance="sick",shard="0"}', values: 64+64x120}
      - {series: 'vorvel_shard_journal_lag_bytes{instance="well",shard="0"}', values: 64x120}
      - {series: 'vorvel_shard_journal_lag_bytes{instance="idle",shard="0"}', values: 0x120}
      - {series: 'vorvel_shard_journal_bytes{instance="sick",shard="0"}', values: 9000+64x120}
      - {series: 'vorvel_shard_journal_bytes{instance="well",shard="0"}', values: 9000+64x120}
      - {series: 'vorvel_shard_journal_bytes{instance="idle",shard="0"}', values: 9000x120}
    alert_rule_test:
      - eval_time: 9m
        alertname: VorvelNotAcknowledging
        exp_alerts:
          - exp_labels: {instance: sick, severity: page, shard: "0"}
            exp_annotations:
              summary: "Shard 0 is waiting for its disk or its standby."
              runbook_url: "/alerts.md#vorvelnotacknowledging"

  - name: VorvelSyncSlow
    interval: 5s
    input_series:
      - {series: 'vorvel_shard_journal_sync_seconds_bucket{instance="sick",shard="0",le="0.131072"}', values: 0x120}
      - {series: 'vorvel_shard_journal_sync_seconds_bucket{instance="well",shard="0",le="0.131072"}', values: 0+100x120}
      - {series: 'vorvel_shard_journal_sync_seconds_bucket{instance="sick",shard="0",le="0.262144"}', values: 0+100x120}
      - {series: 'vorvel_shard_journal_sync_seconds_bucket{instance="well",shard="0",le="0.262144"}', values: 0+100x120}
      - {series: 'vorvel_shard_journal_sync_seconds_bucket{instance="sick",shard="0",le="+Inf"}', values: 0+100x120}
      - {series: 'vorvel_shard_journal_sync_seconds_bucket{instance="well",shard="0",le="+Inf"}', values: 0+100x120}
    alert_rule_test:
      - eval_time: 9m
        alertname: VorvelSyncSlow
        exp_alerts:
          - exp_labels: {instance: sick, severity: ticket, shard: "0"}
            exp_annotations:
              summary: "Shard 0 syncs its journal slowly."
              runbook_url: "/alerts.md#vorvelsyncslow"

  - name: VorvelSnapshotFailed
    interval: 5s
    input_series:
      - {series: 'vorvel_shard_snapshot_failures_total{instance="sick",shard="0"}', values: 0x60 1x60}
      - {series: 'vorvel_shard_snapshot_failures_total{instance="well",shard="0"}', values: 0x120}
    alert_rule_test:
      - eval_time: 9m
        alertname: VorvelSnapshotFailed
        exp_alerts:
          - exp_labels: {instance: sick, severity: ticket, shard: "0"}
            exp_annotations:
              summary: "Shard 0 could not write a snapshot."
              runbook_url: "/alerts.md#vorvelsnapshotfailed"

  - name: VorvelDegraded
    interval: 5s
    input_series:
      - {series: 'vorvel_venue_degraded{instance="sick",venue="main"}', values: 1x120}
      - {series: 'vorvel_venue_degraded{instance="well",venue="main"}', values: 0x120}
    alert_rule_test:
      - eval_time: 9m
        alertname: VorvelDegraded
        exp_alerts:
          - exp_labels: {instance: sick, severity: page, venue: "main"}
            exp_annotations:
              summary: "The venue runs below its durability level."
              runbook_url: "/alerts.md#vorveldegraded"

  - name: VorvelStandbyNotFollowing
    interval: 5s
    input_series:
      - {series: 'vorvel_venue_standby_following{instance="sick",venue="main"}', values: 0x120}
      - {series: 'vorvel_venue_standby_following{instance="well",venue="main"}', values: 1x120}
      - {series: 'vorvel_venue_standby_following{instance="unpaired",venue="main"}', values: 0x120}
      - {series: 'vorvel_link_connected{instance="sick",link="pair"}', values: 1x120}
      - {series: 'vorvel_link_connected{instance="well",link="pair"}', values: 1x120}
      - {series: 'vorvel_link_connected{instance="unpaired",link="main"}', values: 1x120}
    alert_rule_test:
      - eval_time: 9m
        alertname: VorvelStandbyNotFollowing
        exp_alerts:
          - exp_labels: {instance: sick, severity: page, venue: "main"}
            exp_annotations:
              summary: "No standby is taking the journals."
              runbook_url: "/alerts.md#vorvelstandbynotfollowing"

  - name: VorvelStandbyBehind
    interval: 5s
    input_series:
      - {series: 'vorvel_venue_standby_lag_bytes{instance="sick",venue="main"}', values: 65000000x120}
      - {series: 'vorvel_venue_standby_lag_bytes{instance="well",venue="main"}', values: 63000000x120}
    alert_rule_test:
      - eval_time: 9m
        alertname: VorvelStandbyBehind
        exp_alerts:
          - exp_labels: {instance: sick, severity: ticket, venue: "main"}
            exp_annotations:
              summary: "The standby is behind."
              runbook_url: "/alerts.md#vorvelstandbybehind"

  - name: VorvelStandbyDiffers
    interval: 5s
    input_series:
      - {series: 'vorvel_venue_standby_mismatches_total{instance="sick",venue="main"}', values: 1x120}
      - {series: 'vorvel_venue_standby_mismatches_total{instance="well",venue="main"}', values: 0x120}
    alert_rule_test:
      - eval_time: 9m
        alertname: VorvelStandbyDiffers
        exp_alerts:
          - exp_labels: {instance: sick, severity: page, venue: "main"}
            exp_annotations:
              summary: "The standby has another state than the primary."
              runbook_url: "/alerts.md#vorvelstandbydiffers"

  - name: VorvelLinkDown
    interval: 5s
    input_series:
      - {series: 'vorvel_link_connected{instance="sick",link="main"}', values: 0x120}
      - {series: 'vorvel_link_connected{instance="well",link="main"}', values: 0x60 1x60}
    alert_rule_test:
      - eval_time: 9m
        alertname: VorvelLinkDown
        exp_alerts:
          - exp_labels: {instance: sick, severity: page, link: "main"}
            exp_annotations:
              summary: "Another host does not answer."
              runbook_url: "/alerts.md#vorvellinkdown"

  - name: VorvelAeronErrors
    interval: 5s
    input_series:
      - {series: 'vorvel_driver_errors_total{instance="sick",driver="main"}', values: 0x60 2x60}
      - {series: 'vorvel_driver_errors_total{instance="well",driver="main"}', values: 2x120}
    alert_rule_test:
      - eval_time: 9m
        alertname: VorvelAeronErrors
        exp_alerts:
          - exp_labels: {instance: sick, severity: ticket, driver: "main"}
            exp_annotations:
              summary: "The media driver has logged errors."
              runbook_url: "/alerts.md#vorvelaeronerrors"

  - name: VorvelAeronLoss
    interval: 5s
    input_series:
      - {series: 'vorvel_driver_retransmits_total{instance="sick",driver="main"}', values: 0+55x120}
      - {series: 'vorvel_driver_retransmits_total{instance="well",driver="main"}', values: 0+45x120}
    alert_rule_test:
      - eval_time: 9m
        alertname: VorvelAeronLoss
        exp_alerts:
          - exp_labels: {instance: sick, severity: ticket, driver: "main"}
            exp_annotations:
              summary: "The network between the hosts is losing packets."
              runbook_url: "/alerts.md#vorvelaeronloss"

  - name: VorvelPoolFilling
    interval: 5s
    input_series:
      - {series: 'vorvel_shard_pool_entries{instance="sick",shard="0"}', values: 81x120}
      - {series: 'vorvel_shard_pool_entries{instance="well",shard="0"}', values: 80x120}
      - {series: 'vorvel_shard_pool_entries_max{instance="sick",shard="0"}', values: 100x120}
      - {series: 'vorvel_shard_pool_entries_max{instance="well",shard="0"}', values: 100x120}
    alert_rule_test:
      - eval_time: 9m
        alertname: VorvelPoolFilling
        exp_alerts:
          - exp_labels: {instance: sick, severity: ticket, shard: "0"}
            exp_annotations:
              summary: "The order pool of shard 0 is over 80% full."
              runbook_url: "/alerts.md#vorvelpoolfilling"

  - name: VorvelAnswersSlow
    interval: 5s
    input_series:
      - {series: 'vorvel_gateway_answer_latency_seconds_bucket{instance="sick",gateway="main",le="0.008192"}', values: 0x120}
      - {series: 'vorvel_gateway_answer_latency_seconds_bucket{instance="well",gateway="main",le="0.008192"}', values: 0+100x120}
      - {series: 'vorvel_gateway_answer_latency_seconds_bucket{instance="sick",gateway="main",le="0.016384"}', values: 0+100x120}
      - {series: 'vorvel_gateway_answer_latency_seconds_bucket{instance="well",gateway="main",le="0.016384"}', values: 0+100x120}
      - {series: 'vorvel_gateway_answer_latency_seconds_bucket{instance="sick",gateway="main",le="+Inf"}', values: 0+100x120}
      - {series: 'vorvel_gateway_answer_latency_seconds_bucket{instance="well",gateway="main",le="+Inf"}', values: 0+100x120}
    alert_rule_test:
      - eval_time: 9m
        alertname: VorvelAnswersSlow
        exp_alerts:
          - exp_labels: {instance: sick, severity: ticket, gateway: "main"}
            exp_annotations:
              summary: "Gateway main answers 1% of commands after 10 ms."
              runbook_url: "/alerts.md#vorvelanswersslow"

  - name: VorvelTimersLate
    interval: 5s
    input_series:
      - {series: 'vorvel_shard_timer_lateness_seconds_bucket{instance="sick",shard="0",timer="rfe",le="0.004096"}', values: 0x120}
      - {series: 'vorvel_shard_timer_lateness_seconds_bucket{instance="well",shard="0",timer="rfe",le="0.004096"}', values: 0+100x120}
      - {series: 'vorvel_shard_timer_lateness_seconds_bucket{instance="sick",shard="0",timer="rfe",le="0.008192"}', values: 0+100x120}
      - {series: 'vorvel_shard_timer_lateness_seconds_bucket{instance="well",shard="0",timer="rfe",le="0.008192"}', values: 0+100x120}
      - {series: 'vorvel_shard_timer_lateness_seconds_bucket{instance="sick",shard="0",timer="rfe",le="+Inf"}', values: 0+100x120}
      - {series: 'vorvel_shard_timer_lateness_seconds_bucket{instance="well",shard="0",timer="rfe",le="+Inf"}', values: 0+100x120}
    alert_rule_test:
      - eval_time: 9m
        alertname: VorvelTimersLate
        exp_alerts:
          - exp_labels: {instance: sick, severity: ticket, shard: "0"}
            exp_annotations:
              summary: "Shard 0 ends RFE phases late."
              runbook_url: "/alerts.md#vorveltimerslate"

  - name: VorvelValidationsMissed
    interval: 5s
    input_series:
      - {series: 'vorvel_shard_rfe_phases_total{instance="sick",shard="0",outcome="timeout"}', values: 0+21x120}
      - {series: 'vorvel_shard_rfe_phases_total{instance="well",shard="0",outcome="timeout"}', values: 0+19x120}
      - {series: 'vorvel_shard_rfe_phases_total{instance="sick",shard="0",outcome="validated"}', values: 0+79x120}
      - {series: 'vorvel_shard_rfe_phases_total{instance="well",shard="0",outcome="validated"}', values: 0+81x120}
    alert_rule_test:
      - eval_time: 9m
        alertname: VorvelValidationsMissed
        exp_alerts:
          - exp_labels: {instance: sick, severity: ticket, shard: "0"}
            exp_annotations:
              summary: "Over a fifth of the RFE phases on shard 0 time out."
              runbook_url: "/alerts.md#vorvelvalidationsmissed"

  - name: VorvelRejectsHigh
    interval: 5s
    input_series:
      - {series: 'vorvel_shard_rejects_total{instance="sick",shard="0",reason="halted"}', values: 0+510x120}
      - {series: 'vorvel_shard_rejects_total{instance="well",shard="0",reason="halted"}', values: 0+490x120}
      - {series: 'vorvel_shard_rejects_total{instance="standby",shard="0",reason="halted"}', values: 0+510x120}
      - {series: 'vorvel_shard_commands_total{instance="standby",shard="0"}', values: 0+1000x120}
      - {series: 'vorvel_venue_primary{instance="standby",venue="main"}', values: 0x120}
      - {series: 'vorvel_shard_commands_total{instance="sick",shard="0"}', values: 0+1000x120}
      - {series: 'vorvel_shard_commands_total{instance="well",shard="0"}', values: 0+1000x120}
    alert_rule_test:
      - eval_time: 9m
        alertname: VorvelRejectsHigh
        exp_alerts:
          - exp_labels: {instance: sick, severity: ticket, shard: "0"}
            exp_annotations:
              summary: "Shard 0 refuses over half of its commands."
              runbook_url: "/alerts.md#vorvelrejectshigh"

  - name: VorvelLoginsFailing
    interval: 5s
    input_series:
      - {series: 'vorvel_gateway_failed_logins_total{instance="sick",gateway="main"}', values: 0x90 21x30}
      - {series: 'vorvel_gateway_failed_logins_total{instance="well",gateway="main"}', values: 0x90 19x30}
    alert_rule_test:
      - eval_time: 9m
        alertname: VorvelLoginsFailing
        exp_alerts:
          - exp_labels: {instance: sick, severity: ticket, gateway: "main"}
            exp_annotations:
              summary: "Logins keep failing at gateway main."
              runbook_url: "/alerts.md#vorvelloginsfailing"

  - name: VorvelFeedBehind
    interval: 5s
    input_series:
      - {series: 'vorvel_feed_behind_bytes{instance="sick",feed="main"}', values: 17000000x120}
      - {series: 'vorvel_feed_behind_bytes{instance="well",feed="main"}', values: 15000000x120}
    alert_rule_test:
      - eval_time: 9m
        alertname: VorvelFeedBehind
        exp_alerts:
          - exp_labels: {instance: sick, severity: page, feed: "main"}
            exp_annotations:
              summary: "Market data is behind the market."
              runbook_url: "/alerts.md#vorvelfeedbehind"

  - name: VorvelSupervisionBehind
    interval: 5s
    input_series:
      - {series: 'vorvel_supervision_backlog_bytes{instance="sick",supervision="main"}', values: 1100000000x120}
      - {series: 'vorvel_supervision_backlog_bytes{instance="well",supervision="main"}', values: 900000000x120}
    alert_rule_test:
      - eval_time: 9m
        alertname: VorvelSupervisionBehind
        exp_alerts:
          - exp_labels: {instance: sick, severity: ticket, supervision: "main"}
            exp_annotations:
              summary: "Supervision is behind the market."
              runbook_url: "/alerts.md#vorvelsupervisionbehind"

  - name: VorvelSupervisionRebuilt
    interval: 5s
    input_series:
      - {series: 'vorvel_supervision_rebuilds_total{instance="sick",supervision="main"}', values: 0x60 1x60}
      - {series: 'vorvel_supervision_rebuilds_total{instance="well",supervision="main"}', values: 0x120}
    alert_rule_test:
      - eval_time: 9m
        alertname: VorvelSupervisionRebuilt
        exp_alerts:
          - exp_labels: {instance: sick, severity: ticket, supervision: "main"}
            exp_annotations:
              summary: "Supervision has set its database aside."
              runbook_url: "/alerts.md#vorvelsupervisionrebuilt"

  - name: VorvelOutOfDescriptors
    interval: 5s
    input_series:
      - {series: 'vorvel_process_descriptor_refusals_total{instance="sick",process="main"}', values: 0x60 1x60}
      - {series: 'vorvel_process_descriptor_refusals_total{instance="well",process="main"}', values: 0x120}
    alert_rule_test:
      - eval_time: 9m
        alertname: VorvelOutOfDescriptors
        exp_alerts:
          - exp_labels: {instance: sick, severity: page, process: "main"}
            exp_annotations:
              summary: "Process main refuses connections at its limit on open files."
              runbook_url: "/alerts.md#vorveloutofdescriptors"

  - name: VorvelMarketAlert
    interval: 5s
    input_series:
      - {series: 'vorvel_supervision_open_alerts{instance="sick",supervision="main",kind="stress"}', values: 1x120}
      - {series: 'vorvel_supervision_open_alerts{instance="well",supervision="main",kind="stress"}', values: 0x120}
    alert_rule_test:
      - eval_time: 9m
        alertname: VorvelMarketAlert
        exp_alerts:
          - exp_labels: {instance: sick, severity: ticket, supervision: "main", kind: "stress"}
            exp_annotations:
              summary: "A supervision alert of kind stress waits for the operator."
              runbook_url: "/alerts.md#vorvelmarketalert"
