# Grouped by namespace, so that several clusters can share a Prometheus, and not by silo, since a job moves between them.
groups:
  - name: distopt
    rules:
      - alert: DistOptJobStalled
        expr: min by (namespace, job_id) (distopt_job_round_age_seconds) > 300
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "Job {{ $labels.job_id }} has had no answer from its shards for over 5 minutes."
          description: Look for a silo that is short of memory or CPU, or a store that hangs.

      - alert: DistOptCheckpointOld
        expr: min by (namespace, job_id) (distopt_job_checkpoint_age_seconds) > 600
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "Job {{ $labels.job_id }} has saved no checkpoint for over 10 minutes."
          description: A crash would lose that work. Check the store.

      # Against the last hour's median, so that the extra silo of a rolling update raises nothing.
      - alert: DistOptSiloLost
        expr: max by (namespace) (distopt_silos) < quantile_over_time(0.5, max by (namespace) (distopt_silos)[1h:1m])
        for: 3m
        labels: {severity: warning}
        annotations:
          summary: The cluster has fewer active silos than usual.
          description: Its jobs go on, more slowly. After scaling down on purpose, this clears in half an hour.

      - alert: DistOptDown
        expr: max by (namespace) (max_over_time(distopt_silos[1d])) unless max by (namespace) (distopt_silos > 0)
        for: 3m
        labels: {severity: critical}
        annotations:
          summary: No silo is active, or none can be scraped.
          description: Jobs wait at their checkpoints. Check Redis and the silos' logs.

      - alert: DistOptStoreUnavailable
        expr: count by (namespace) (distopt_healthy{check="store"} == 0) > 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: A silo cannot write to the cluster's store.
          description: Jobs wait or fail until it can. Check that the store is mounted or reachable, and not full.

      - alert: DistOptRedisUnavailable
        expr: count by (namespace) (distopt_healthy{check="redis"} == 0) > 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: A silo cannot write to Redis.
          description: New jobs are refused, and lost silos are not replaced. Check that Redis is up and has memory.

      - alert: DistOptCacheFull
        expr: max by (namespace) (distopt_cache_usage) > 0.9
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Running jobs take over 90% of a silo's cache.
          description: The next job, or the loss of a silo, may not fit. Raise cache-gb or add silos.
