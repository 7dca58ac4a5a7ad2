groups:
  - name: vorvel-recording
    rules:
      - record: shard:vorvel_commands:rate1m
        expr: rate(vorvel_shard_commands_total[1m])
      - record: shard:vorvel_rejects:rate1m
        expr: sum without (reason) (rate(vorvel_shard_rejects_total[1m]))
      - record: shard:vorvel_journal_durable:bytes
        expr: vorvel_shard_journal_bytes - vorvel_shard_journal_lag_bytes
      - record: shard:vorvel_pool_use:ratio
        expr: vorvel_shard_pool_entries / vorvel_shard_pool_entries_max
      - record: shard:vorvel_rfe_phases:increase10m
        expr: sum without (outcome) (increase(vorvel_shard_rfe_phases_total[10m]))
      - record: shard:vorvel_rfe_timeouts:increase10m
        expr: sum without (outcome) (increase(vorvel_shard_rfe_phases_total{outcome="timeout"}[10m]))
      - record: shard:vorvel_journal_sync_seconds:p99_1m
        expr: histogram_quantile(0.99, rate(vorvel_shard_journal_sync_seconds_bucket[1m]))
      - record: shard:vorvel_rfe_timer_lateness_seconds:p99_5m
        expr: histogram_quantile(0.99, sum without (timer) (rate(vorvel_shard_timer_lateness_seconds_bucket{timer="rfe"}[5m])))
      - record: gateway:vorvel_answer_latency_seconds:p99_1m
        expr: histogram_quantile(0.99, rate(vorvel_gateway_answer_latency_seconds_bucket[1m]))
      - record: instance:vorvel_disk_free:ratio
        expr: vorvel_venue_disk_free_bytes / vorvel_venue_disk_bytes
