# promtool test rules deploy/monitoring/alerts.test.yaml
rule_files: [alerts.yaml]
tests:
  - name: a job stalls at minute 10, and another does not
    interval: 1m
    input_series:
      - {series: 'distopt_job_round_age_seconds{job_id="stuck"}', values: 0x10 60+60x20}
      - {series: 'distopt_job_round_age_seconds{job_id="busy"}', values: 2x30}
    alert_rule_test:
      - {alertname: DistOptJobStalled, eval_time: 15m}
      - alertname: DistOptJobStalled
        eval_time: 18m
        exp_alerts:
          - exp_labels: {job_id: stuck, severity: warning}
            exp_annotations:
              summary: Job stuck has had no answer from its shards for over 5 minutes.
              description: Look for a silo that is short of memory or CPU, or a store that hangs.

  - name: checkpoints stop, and the alert ends with the job
    interval: 1m
    input_series:
      - {series: 'distopt_job_checkpoint_age_seconds{job_id="unsaved"}', values: 0+60x15 stale}
      - {series: 'distopt_job_checkpoint_age_seconds{job_id="saved"}', values: 2x20}
    alert_rule_test:
      - {alertname: DistOptCheckpointOld, eval_time: 10m}
      - alertname: DistOptCheckpointOld
        eval_time: 13m
        exp_alerts:
          - exp_labels: {job_id: unsaved, severity: warning}
            exp_annotations:
              summary: Job unsaved has saved no checkpoint for over 10 minutes.
              description: A crash would lose that work. Check the store.
      - {alertname: DistOptCheckpointOld, eval_time: 17m}

  - name: a lost silo alerts, and a rolling update and a quick restart do not
    interval: 1m
    input_series:
      - {series: 'distopt_silos{namespace="lost"}', values: 3x60 2x60}
      - {series: 'distopt_silos{namespace="updated"}', values: 3x54 4x5 3x60}
      - {series: 'distopt_silos{namespace="restarted"}', values: 3x63 2 2 3x55}
    alert_rule_test:
      - {alertname: DistOptSiloLost, eval_time: 60m}
      - alertname: DistOptSiloLost
        eval_time: 65m
        exp_alerts:
          - exp_labels: {namespace: lost, severity: warning}
            exp_annotations:
              summary: The cluster has fewer active silos than usual.
              description: Its jobs go on, more slowly. After scaling down on purpose, this clears in half an hour.
      - {alertname: DistOptSiloLost, eval_time: 95m}

  - name: one cluster goes silent while another runs
    interval: 1m
    input_series:
      - {series: 'distopt_silos{namespace="silent"}', values: 2x10 stale}
      - {series: 'distopt_silos{namespace="running"}', values: 2x20}
    alert_rule_test:
      - {alertname: DistOptDown, eval_time: 12m}
      - alertname: DistOptDown
        eval_time: 15m
        exp_alerts:
          - exp_labels: {namespace: silent, severity: critical}
            exp_annotations:
              summary: No silo is active, or none can be scraped.
              description: Jobs wait at their checkpoints. Check Redis and the silos' logs.

  - name: the store fails for one silo, Redis fails for a moment and then for good, and a cache fills
    interval: 1m
    input_series:
      - {series: 'distopt_healthy{namespace="a", instance="1", check="store"}', values: 1x4 0x20}
      - {series: 'distopt_healthy{namespace="a", instance="2", check="store"}', values: 1x25}
      - {series: 'distopt_healthy{namespace="a", instance="1", check="redis"}', values: 1x4 0 1x9 0x10}
      - {series: 'distopt_cache_usage{namespace="a", instance="1"}', values: 0.5x9 0.95x15}
    alert_rule_test:
      - {alertname: DistOptStoreUnavailable, eval_time: 4m}
      - alertname: DistOptStoreUnavailable
        eval_time: 8m
        exp_alerts:
          - exp_labels: {namespace: a, severity: critical}
            exp_annotations:
              summary: A silo cannot write to the cluster's store.
              description: Jobs wait or fail until it can. Check that the store is mounted or reachable, and not full.
      - {alertname: DistOptRedisUnavailable, eval_time: 8m}
      - alertname: DistOptRedisUnavailable
        eval_time: 20m
        exp_alerts:
          - exp_labels: {namespace: a, severity: critical}
            exp_annotations:
              summary: A silo cannot write to Redis.
              description: New jobs are refused, and lost silos are not replaced. Check that Redis is up and has memory.
      - {alertname: DistOptCacheFull, eval_time: 12m}
      - alertname: DistOptCacheFull
        eval_time: 20m
        exp_alerts:
          - exp_labels: {namespace: a, severity: warning}
            exp_annotations:
              summary: Running jobs take over 90% of a silo's cache.
              description: The next job, or the loss of a silo, may not fit. Raise cache-gb or add silos.
