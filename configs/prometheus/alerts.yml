groups:
  - name: vorvel-alerts
    rules:
      - alert: VorvelDown
        expr: up{job="vorvel"} == 0
        for: 10s
        labels: {severity: page}
        annotations:
          summary: "The supervisor does not answer."
          runbook_url: "{{ $externalLabels.docs }}/alerts.md#vorveldown"

      - alert: VorvelFlapping
        expr: resets(up{job="vorvel"}[5m]) >= 3
        labels: {severity: page}
        annotations:
          summary: "The supervisor keeps stopping and starting."
          runbook_url: "{{ $externalLabels.docs }}/alerts.md#vorvelflapping"

      - alert: VorvelThreadStuck
        expr: vorvel_process_heartbeat_age_seconds{process!~"driver|link|feed|supervision|web"} > 3
        labels: {severity: page}
        annotations:
          summary: "Thread {{ $labels.process }} is stuck, dead or still recovering."
          runbook_url: "{{ $externalLabels.docs }}/alerts.md#vorvelthreadstuck"

      - alert: VorvelServiceStuck
        expr: vorvel_process_heartbeat_age_seconds{process=~"driver|link|feed|supervision|web"} > 15
        labels: {severity: ticket}
        annotations:
          summary: "Service {{ $labels.process }} is stuck or dead."
          runbook_url: "{{ $externalLabels.docs }}/alerts.md#vorvelservicestuck"

      - alert: VorvelProcessRestarted
        expr: increase(vorvel_process_restarts_total[10m]) > 0
        labels: {severity: ticket}
        annotations:
          summary: "{{ $labels.process }} died and was started again."
          runbook_url: "{{ $externalLabels.docs }}/alerts.md#vorvelprocessrestarted"

      - alert: VorvelStorageFailed
        expr: vorvel_shard_storage_failed == 1 or on (instance) vorvel_gateway_fix_storage_failed == 1
        labels: {severity: page}
        annotations:
          summary: >-
            {{ with $labels.shard }}Shard {{ . }}{{ else }}Gateway {{ $labels.gateway }}{{ end }}
            cannot write, and accepts nothing.
          runbook_url: "{{ $externalLabels.docs }}/alerts.md#vorvelstoragefailed"

      - alert: VorvelLogDamaged
        expr: >-
          increase(vorvel_process_damaged_reads_total[30m]) > 0 or
          increase(vorvel_venue_damaged_searches_total[30m]) > 0
        labels: {severity: page}
        annotations:
          summary: "A read of the logs met a damaged file."
          runbook_url: "{{ $externalLabels.docs }}/alerts.md#vorvellogdamaged"

      - alert: VorvelDiskFilling
        # The short window lets a single step pass, such as a backup or the first start's files.
        expr: >-
          instance:vorvel_disk_free:ratio < 0.05 or (
          predict_linear(vorvel_venue_disk_free_bytes[15m], 4 * 3600) < 0 and
          predict_linear(vorvel_venue_disk_free_bytes[2m], 4 * 3600) < 0)
        for: 2m
        labels: {severity: page}
        annotations:
          summary: "The data disk is nearly full, or will be within 4 hours."
          runbook_url: "{{ $externalLabels.docs }}/alerts.md#vorveldiskfilling"

      - alert: VorvelNotAcknowledging
        expr: vorvel_shard_journal_lag_bytes > 0 and shard:vorvel_journal_durable:bytes == shard:vorvel_journal_durable:bytes offset 5s
        for: 5s
        labels: {severity: page}
        annotations:
          summary: "Shard {{ $labels.shard }} is waiting for its disk or its standby."
          runbook_url: "{{ $externalLabels.docs }}/alerts.md#vorvelnotacknowledging"

      - alert: VorvelSyncSlow
        expr: shard:vorvel_journal_sync_seconds:p99_1m > 0.25
        for: 5m
        labels: {severity: ticket}
        annotations:
          summary: "Shard {{ $labels.shard }} syncs its journal slowly."
          runbook_url: "{{ $externalLabels.docs }}/alerts.md#vorvelsyncslow"

      - alert: VorvelSnapshotFailed
        expr: increase(vorvel_shard_snapshot_failures_total[30m]) > 0
        labels: {severity: ticket}
        annotations:
          summary: "Shard {{ $labels.shard }} could not write a snapshot."
          runbook_url: "{{ $externalLabels.docs }}/alerts.md#vorvelsnapshotfailed"

      - alert: VorvelDegraded
        expr: vorvel_venue_degraded == 1
        labels: {severity: page}
        annotations:
          summary: "The venue runs below its durability level."
          runbook_url: "{{ $externalLabels.docs }}/alerts.md#vorveldegraded"

      - alert: VorvelStandbyNotFollowing
        expr: vorvel_venue_standby_following == 0 and on (instance) vorvel_link_connected{link="pair"}
        for: 1m
        labels: {severity: page}
        annotations:
          summary: "No standby is taking the journals."
          runbook_url: "{{ $externalLabels.docs }}/alerts.md#vorvelstandbynotfollowing"

      - alert: VorvelStandbyBehind
        expr: vorvel_venue_standby_lag_bytes > 64e6
        for: 1m
        labels: {severity: ticket}
        annotations:
          summary: "The standby is behind."
          runbook_url: "{{ $externalLabels.docs }}/alerts.md#vorvelstandbybehind"

      - alert: VorvelStandbyDiffers
        expr: vorvel_venue_standby_mismatches_total > 0
        labels: {severity: page}
        annotations:
          summary: "The standby has another state than the primary."
          runbook_url: "{{ $externalLabels.docs }}/alerts.md#vorvelstandbydiffers"

      - alert: VorvelLinkDown
        expr: vorvel_link_connected == 0
        for: 10s
        labels: {severity: page}
        annotations:
          summary: "Another host does not answer."
          runbook_url: "{{ $externalLabels.docs }}/alerts.md#vorvellinkdown"

      - alert: VorvelAeronErrors
        expr: increase(vorvel_driver_errors_total[10m]) > 0
        labels: {severity: ticket}
        annotations:
          summary: "The media driver has logged errors."
          runbook_url: "{{ $externalLabels.docs }}/alerts.md#vorvelaeronerrors"

      - alert: VorvelAeronLoss
        expr: rate(vorvel_driver_retransmits_total[1m]) > 10
        for: 5m
        labels: {severity: ticket}
        annotations:
          summary: "The network between the hosts is losing packets."
          runbook_url: "{{ $externalLabels.docs }}/alerts.md#vorvelaeronloss"

      - alert: VorvelPoolFilling
        expr: shard:vorvel_pool_use:ratio > 0.8
        for: 1m
        labels: {severity: ticket}
        annotations:
          summary: "The order pool of shard {{ $labels.shard }} is over 80% full."
          runbook_url: "{{ $externalLabels.docs }}/alerts.md#vorvelpoolfilling"

      - alert: VorvelAnswersSlow
        expr: gateway:vorvel_answer_latency_seconds:p99_1m > 0.01
        for: 2m
        labels: {severity: ticket}
        annotations:
          summary: "Gateway {{ $labels.gateway }} answers 1% of commands after 10 ms."
          runbook_url: "{{ $externalLabels.docs }}/alerts.md#vorvelanswersslow"

      - alert: VorvelTimersLate
        expr: shard:vorvel_rfe_timer_lateness_seconds:p99_5m > 0.005 unless on (instance) vorvel_venue_primary == 0
        for: 2m
        labels: {severity: ticket}
        annotations:
          summary: "Shard {{ $labels.shard }} ends RFE phases late."
          runbook_url: "{{ $externalLabels.docs }}/alerts.md#vorveltimerslate"

      - alert: VorvelValidationsMissed
        expr: shard:vorvel_rfe_timeouts:increase10m > 10 and shard:vorvel_rfe_timeouts:increase10m > 0.2 * shard:vorvel_rfe_phases:increase10m unless on (instance) vorvel_venue_primary == 0
        labels: {severity: ticket}
        annotations:
          summary: "Over a fifth of the RFE phases on shard {{ $labels.shard }} time out."
          runbook_url: "{{ $externalLabels.docs }}/alerts.md#vorvelvalidationsmissed"

      - alert: VorvelRejectsHigh
        expr: shard:vorvel_rejects:rate1m > 10 and shard:vorvel_rejects:rate1m > 0.5 * shard:vorvel_commands:rate1m unless on (instance) vorvel_venue_primary == 0
        for: 5m
        labels: {severity: ticket}
        annotations:
          summary: "Shard {{ $labels.shard }} refuses over half of its commands."
          runbook_url: "{{ $externalLabels.docs }}/alerts.md#vorvelrejectshigh"

      - alert: VorvelLoginsFailing
        expr: increase(vorvel_gateway_failed_logins_total[5m]) > 20
        labels: {severity: ticket}
        annotations:
          summary: "Logins keep failing at gateway {{ $labels.gateway }}."
          runbook_url: "{{ $externalLabels.docs }}/alerts.md#vorvelloginsfailing"

      - alert: VorvelFeedBehind
        expr: vorvel_feed_behind_bytes > 16e6
        for: 30s
        labels: {severity: page}
        annotations:
          summary: "Market data is behind the market."
          runbook_url: "{{ $externalLabels.docs }}/alerts.md#vorvelfeedbehind"

      - alert: VorvelSupervisionBehind
        expr: vorvel_supervision_backlog_bytes > 1e9
        for: 5m
        labels: {severity: ticket}
        annotations:
          summary: "Supervision is behind the market."
          runbook_url: "{{ $externalLabels.docs }}/alerts.md#vorvelsupervisionbehind"

      - alert: VorvelSupervisionRebuilt
        expr: increase(vorvel_supervision_rebuilds_total[1h]) > 0
        labels: {severity: ticket}
        annotations:
          summary: "Supervision has set its database aside."
          runbook_url: "{{ $externalLabels.docs }}/alerts.md#vorvelsupervisionrebuilt"

      - alert: VorvelOutOfDescriptors
        expr: increase(vorvel_process_descriptor_refusals_total[10m]) > 0
        labels: {severity: page}
        annotations:
          summary: "Process {{ $labels.process }} refuses connections at its limit on open files."
          runbook_url: "{{ $externalLabels.docs }}/alerts.md#vorveloutofdescriptors"

      - alert: VorvelMarketAlert
        expr: vorvel_supervision_open_alerts > 0
        labels: {severity: ticket}
        annotations:
          summary: "A supervision alert of kind {{ $labels.kind }} waits for the operator."
          runbook_url: "{{ $externalLabels.docs }}/alerts.md#vorvelmarketalert"
