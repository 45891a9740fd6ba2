# Alert rules for fairfill. They assume no job name. alerts_test.yaml tests them.
groups:
  - name: fairfill-fairness
    rules:
      - alert: FairfillFrameworkStarved
        expr: |
          fairfill_framework_wait_seconds > 900
          and fairfill_framework_tasks < clamp_min(fairfill_framework_min_tasks, 1)
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: >-
            {{ $labels.framework }} has waited {{ $value | humanizeDuration }} and cannot start.
          action: >-
            Run `fairfill explain FRAMEWORK` and follow its advice. If it fits only once others
            leave, run `fairfill reallocate`.

      # One alert for all frameworks. One that lacks less than a whole task cannot be helped.
      - alert: FairfillLastingUnfairness
        expr: |
          count without (framework) (
            fairfill_framework_optimum_ratio < 0.5
            and fairfill_framework_waiting_tasks > 0
            and fairfill_framework_optimal_tasks - fairfill_framework_tasks > 0.999
          )
        for: 30m
        labels:
          severity: warning
        annotations:
          summary: "Frameworks that want more, with under half their optimal tasks: {{ $value }}."
          action: >-
            Try `fairfill reallocate --dry-run`, then run it. If they stay short, try
            `--mode full --policy guided`.

      # Without the instance, so that a change of leader does not start the wait anew.
      - alert: FairfillGuaranteeUnmet
        expr: max without (instance, pod) (fairfill_queue_guarantee_unmet) == 1
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: Work waits in the queue {{ $labels.queue }}, which has less than its guarantee.
          action: >-
            Run `fairfill reallocate` to win the guarantee back. If it stays unmet, `fairfill queues`
            says whether the guarantees exceed the cluster, and `fairfill explain` why a job waits.

      - alert: FairfillCapacityStranded
        expr: fairfill_cluster_stranded_capacity / fairfill_cluster_capacity > 0.3
        for: 1h
        labels:
          severity: info
        annotations:
          summary: >-
            {{ $value | humanizePercentage }} of {{ $labels.resource }} is free but of no use to any
            waiting task.
          action: >-
            Find the resource or rule that stops the waiting frameworks with `fairfill explain`.
            Add that resource, or relax the rule.

      - alert: FairfillServerOverfull
        expr: fairfill_overfull_servers > 0
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "Servers whose tasks take more than their capacity: {{ $value }}."
          action: >-
            Find them with `fairfill status`. Correct their capacity, or run `fairfill reallocate`
            to evict the excess.

      # The window is shorter than `for`, so one large reallocation or drain does not fire it.
      - alert: FairfillEvictionChurn
        expr: |
          increase(fairfill_evictions_total[10m])
          > clamp_min(0.1 * avg_over_time(fairfill_tasks[10m]), 10)
        for: 30m
        labels:
          severity: warning
        annotations:
          summary: >-
            {{ $value | printf "%.0f" }} tasks were evicted in 10 minutes, and it keeps happening.
          action: >-
            Reallocate less often and in the minimal mode, or give the frameworks a `min_runtime`.

  - name: fairfill-service
    rules:
      - alert: FairfillCommitsFailing
        expr: increase(fairfill_commit_failures_total[5m]) > 0
        labels:
          severity: critical
        annotations:
          summary: The store of {{ $labels.instance }} refuses commits, so writes fail.
          action: >-
            Read the cause in the service's log, and check the data directory's disk, or etcd, for
            space and errors. Writes resume once it works.

      - alert: FairfillPlansRefused
        expr: increase(fairfill_plans_refused_total[15m]) > 0
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} made a plan that breaks an invariant, and refused it."
          action: >-
            Nothing was changed, but such calls may go on failing. This is a bug in fairfill: report
            the log's `plan refused` line, with a backup if you can.

      - alert: FairfillSolverFailing
        expr: increase(fairfill_solver_failures_total{cause=~"crash|memory"}[1h]) > 0
        labels:
          severity: warning
        annotations:
          summary: "A solve on {{ $labels.instance }} failed: {{ $labels.cause }}."
          action: >-
            Scheduling goes on, but the metrics may lack the optimum, and guided may fill as
            rps-dsf. For memory, raise --solver-memory. Report a crash with the log's
            `the solver crashed` line.

      # The first part names a deployment that was seen lately; the second holds when none was.
      - alert: FairfillNoLeader
        expr: |
          (
            group by (namespace, job) (max_over_time(fairfill_ready[1h]))
            unless max by (namespace, job) (fairfill_ready * fairfill_leader) == 1
          )
          or on () absent(fairfill_ready)
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: No instance of fairfill is known to take writes.
          action: >-
            Check that fairfilld runs and that Prometheus can scrape it. `/readyz` says why an
            instance is not ready.

      - alert: FairfillReplicaNotReady
        expr: fairfill_ready == 0 and fairfill_leader == 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} cannot reach etcd or the leader."
          action: >-
            Its `/readyz` says which. Check the network to etcd and to the leader's peer port, and
            the leader's `--advertise`.

      # There is one attempt for each snapshot, so on a quiet cluster they are far apart.
      - alert: FairfillEtcdCompactionFailing
        expr: sum by (namespace, job) (increase(fairfill_etcd_compaction_failures_total[1h])) > 0
        labels:
          severity: warning
        annotations:
          summary: etcd's history could not be compacted, so its database may grow until writes fail.
          action: >-
            Read `cannot compact etcd` in the leader's log. If permission is denied, start etcd with
            `--auto-compaction-retention` and fairfilld with `--etcd-no-compact`.

      # Three quarters of etcd's default quota.
      - alert: FairfillEtcdNearlyFull
        expr: max by (namespace, job) (fairfill_etcd_database_bytes) > 1.5 * 2^30
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: etcd's database has grown to {{ $value | humanize1024 }}B.
          action: >-
            At its quota, writes fail and no leader can be elected. Compact etcd and defragment one
            member at a time, or raise `--quota-backend-bytes` and this threshold.
