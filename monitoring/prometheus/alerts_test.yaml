# promtool test rules monitoring/prometheus/alerts_test.yaml
# Each alert is shown to fire, to wait out its `for`, and to leave a near miss alone.
rule_files: [alerts.yaml]
evaluation_interval: 1m

tests:
  - name: a framework that cannot start is starved, and one that runs is not
    interval: 1m
    input_series:
      - {series: 'fairfill_framework_wait_seconds{framework="none"}', values: 0+60x30}
      - {series: 'fairfill_framework_tasks{framework="none"}', values: 0x30}
      - {series: 'fairfill_framework_min_tasks{framework="none"}', values: 0x30}
      - {series: 'fairfill_framework_wait_seconds{framework="gang"}', values: 0+60x30}
      - {series: 'fairfill_framework_tasks{framework="gang"}', values: 3x30}
      - {series: 'fairfill_framework_min_tasks{framework="gang"}', values: 4x30}
      - {series: 'fairfill_framework_wait_seconds{framework="runs"}', values: 0+60x30}
      - {series: 'fairfill_framework_tasks{framework="runs"}', values: 1x30}
      - {series: 'fairfill_framework_min_tasks{framework="runs"}', values: 0x30}
    alert_rule_test:
      - {alertname: FairfillFrameworkStarved, eval_time: 16m}
    promql_expr_test:
      - expr: count by (framework) (ALERTS{alertname="FairfillFrameworkStarved",alertstate="firing"})
        eval_time: 17m
        exp_samples:
          - {labels: '{framework="none"}', value: 1}
          - {labels: '{framework="gang"}', value: 1}

  - name: unfairness counts only those that want, and lack, a whole task
    interval: 1m
    input_series:
      - {series: 'fairfill_framework_optimum_ratio{framework="short"}', values: 0.4x40 0.6x5}
      - {series: 'fairfill_framework_optimal_tasks{framework="short"}', values: 10x46}
      - {series: 'fairfill_framework_tasks{framework="short"}', values: 4x40 6x5}
      - {series: 'fairfill_framework_waiting_tasks{framework="short"}', values: 1x46}
      - {series: 'fairfill_framework_optimum_ratio{framework="tiny"}', values: 0x46}
      - {series: 'fairfill_framework_optimal_tasks{framework="tiny"}', values: 0.5x46}
      - {series: 'fairfill_framework_tasks{framework="tiny"}', values: 0x46}
      - {series: 'fairfill_framework_waiting_tasks{framework="tiny"}', values: 1x46}
      - {series: 'fairfill_framework_optimum_ratio{framework="content"}', values: 0.4x46}
      - {series: 'fairfill_framework_optimal_tasks{framework="content"}', values: 10x46}
      - {series: 'fairfill_framework_tasks{framework="content"}', values: 4x46}
      - {series: 'fairfill_framework_waiting_tasks{framework="content"}', values: 0x46}
    alert_rule_test:
      - {alertname: FairfillLastingUnfairness, eval_time: 29m}
      - alertname: FairfillLastingUnfairness
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: "Frameworks that want more, with under half their optimal tasks: 1."
              action: >-
                Try `fairfill reallocate --dry-run`, then run it. If they stay short, try
                `--mode full --policy guided`.
      - {alertname: FairfillLastingUnfairness, eval_time: 42m}

  - name: a guarantee must stay unmet, under whichever leader
    interval: 1m
    input_series:
      - {series: 'fairfill_queue_guarantee_unmet{queue="a/b",instance="x"}', values: 1x9 stale}
      - {series: 'fairfill_queue_guarantee_unmet{queue="a/b",instance="y"}', values: _x10 1x10 0x5}
      - {series: 'fairfill_queue_guarantee_unmet{queue="brief",instance="x"}', values: 1x9 0 1x14}
      - {series: 'fairfill_queue_guarantee_unmet{queue="met",instance="x"}', values: 0x25}
    alert_rule_test:
      - {alertname: FairfillGuaranteeUnmet, eval_time: 14m}
      - alertname: FairfillGuaranteeUnmet
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, queue: a/b}
            exp_annotations:
              summary: Work waits in the queue a/b, which has less than its guarantee.
              action: >-
                Run `fairfill reallocate` to win the guarantee back. If it stays unmet,
                `fairfill queues` says whether the guarantees exceed the cluster, and
                `fairfill explain` why a job waits.
      - {alertname: FairfillGuaranteeUnmet, eval_time: 22m}

  - name: stranded capacity is judged by resource
    interval: 1m
    input_series:
      - {series: 'fairfill_cluster_capacity{resource="gpu"}', values: 100x70}
      - {series: 'fairfill_cluster_stranded_capacity{resource="gpu"}', values: 31x70}
      - {series: 'fairfill_cluster_capacity{resource="cpu"}', values: 100x70}
      - {series: 'fairfill_cluster_stranded_capacity{resource="cpu"}', values: 29x70}
      - {series: 'fairfill_cluster_capacity{resource="absent"}', values: 0x70}
      - {series: 'fairfill_cluster_stranded_capacity{resource="absent"}', values: 0x70}
    alert_rule_test:
      - {alertname: FairfillCapacityStranded, eval_time: 59m}
    promql_expr_test:
      - expr: count by (resource) (ALERTS{alertname="FairfillCapacityStranded",alertstate="firing"})
        eval_time: 60m
        exp_samples: [{labels: '{resource="gpu"}', value: 1}]

  - name: an over-full server has ten minutes to mend
    interval: 1m
    input_series:
      - {series: 'fairfill_overfull_servers{instance="stays"}', values: 1x20}
      - {series: 'fairfill_overfull_servers{instance="mends"}', values: 1x8 0x11}
    alert_rule_test:
      - {alertname: FairfillServerOverfull, eval_time: 9m}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="FairfillServerOverfull",alertstate="firing"})
        eval_time: 10m
        exp_samples: [{labels: '{instance="stays"}', value: 1}]

  - name: churn is lasting, and large for the cluster
    interval: 1m
    input_series:
      - {series: 'fairfill_evictions_total{instance="churns"}', values: 0+20x60}
      - {series: 'fairfill_tasks{instance="churns"}', values: 1000x60}
      - {series: 'fairfill_evictions_total{instance="large"}', values: 0+20x60}
      - {series: 'fairfill_tasks{instance="large"}', values: 3000x60}
      - {series: 'fairfill_evictions_total{instance="small"}', values: 0+0.5x60}
      - {series: 'fairfill_tasks{instance="small"}', values: 5x60}
      - {series: 'fairfill_evictions_total{instance="once"}', values: 0x5 900x54}
      - {series: 'fairfill_tasks{instance="once"}', values: 1000x60}
    alert_rule_test:
      - {alertname: FairfillEvictionChurn, eval_time: 30m}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="FairfillEvictionChurn",alertstate="firing"})
        eval_time: 45m
        exp_samples: [{labels: '{instance="churns"}', value: 1}]

  - name: one failed commit fires at once, and is forgotten
    interval: 1m
    input_series:
      - {series: 'fairfill_commit_failures_total{instance="a"}', values: 0x4 1x15}
    alert_rule_test:
      - {alertname: FairfillCommitsFailing, eval_time: 4m}
      - {alertname: FairfillCommitsFailing, eval_time: 11m}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="FairfillCommitsFailing",alertstate="firing"})
        eval_time: 5m
        exp_samples: [{labels: '{instance="a"}', value: 1}]

  - name: each deployment needs a leader that is ready
    interval: 1m
    input_series:
      - {series: 'fairfill_ready{job="fails-over",instance="a"}', values: 1x4 0x15}
      - {series: 'fairfill_ready{job="fails-over",instance="b"}', values: 0x5 1x14}
      - {series: 'fairfill_ready{job="unready",instance="a"}', values: 1x4 0x15}
      - {series: 'fairfill_ready{job="gone",instance="a"}', values: 1x4 stale}
      - {series: 'fairfill_ready{job="only-followers",instance="a"}', values: 1x19}
      - {series: 'fairfill_leader{job="fails-over",instance="a"}', values: 1x4 0x15}
      - {series: 'fairfill_leader{job="fails-over",instance="b"}', values: 0x5 1x14}
      - {series: 'fairfill_leader{job="unready",instance="a"}', values: 1x19}
      - {series: 'fairfill_leader{job="gone",instance="a"}', values: 1x4 stale}
      - {series: 'fairfill_leader{job="only-followers",instance="a"}', values: 1x4 0x15}
    alert_rule_test:
      - {alertname: FairfillNoLeader, eval_time: 6m}
    promql_expr_test:
      - expr: count by (job) (ALERTS{alertname="FairfillNoLeader",alertstate="firing"})
        eval_time: 7m
        exp_samples:
          - {labels: '{job="unready"}', value: 1}
          - {labels: '{job="gone"}', value: 1}
          - {labels: '{job="only-followers"}', value: 1}
      - expr: count by (job) (ALERTS{alertname="FairfillReplicaNotReady",alertstate="firing"})
        eval_time: 10m
        exp_samples: [{labels: '{job="fails-over"}', value: 1}]

  - name: etcd's size fires once for all replicas
    interval: 1m
    input_series:
      - {series: 'fairfill_etcd_database_bytes{job="large",instance="a"}', values: 1700000000x9}
      - {series: 'fairfill_etcd_database_bytes{job="large",instance="b"}', values: 1700000000x9}
      - {series: 'fairfill_etcd_database_bytes{job="small",instance="a"}', values: 1500000000x9}
    promql_expr_test:
      - expr: count by (job) (ALERTS{alertname="FairfillEtcdNearlyFull",alertstate="firing"})
        eval_time: 6m
        exp_samples: [{labels: '{job="large"}', value: 1}]

  - name: a failed compaction fires for an hour
    interval: 5m
    input_series:
      - {series: 'fairfill_etcd_compaction_failures_total{job="refused"}', values: 0 0 1x20}
      - {series: 'fairfill_etcd_compaction_failures_total{job="allowed"}', values: 0x22}
    promql_expr_test:
      - expr: count by (job) (ALERTS{alertname="FairfillEtcdCompactionFailing",alertstate="firing"})
        eval_time: 60m
        exp_samples: [{labels: '{job="refused"}', value: 1}]
      - expr: ALERTS{alertname="FairfillEtcdCompactionFailing"}
        eval_time: 80m
        exp_samples: []

  - name: one refused plan fires at once
    interval: 1m
    input_series:
      - {series: 'fairfill_plans_refused_total{job="faulty"}', values: 0 0 1x30}
      - {series: 'fairfill_plans_refused_total{job="sound"}', values: 0x32}
    promql_expr_test:
      - expr: count by (job) (ALERTS{alertname="FairfillPlansRefused",alertstate="firing"})
        eval_time: 3m
        exp_samples: [{labels: '{job="faulty"}', value: 1}]
      - expr: ALERTS{alertname="FairfillPlansRefused"}
        eval_time: 20m
        exp_samples: []

  - name: a crash of the solver fires, and a slow solve does not
    interval: 1m
    input_series:
      - {series: 'fairfill_solver_failures_total{cause="crash"}', values: 0 0 1x90}
      - {series: 'fairfill_solver_failures_total{cause="time"}', values: 0 0 1x90}
    promql_expr_test:
      - expr: count by (cause) (ALERTS{alertname="FairfillSolverFailing",alertstate="firing"})
        eval_time: 3m
        exp_samples: [{labels: '{cause="crash"}', value: 1}]
      - expr: ALERTS{alertname="FairfillSolverFailing"}
        eval_time: 70m
        exp_samples: []

  - name: a release is not excused by its namesake in another namespace
    interval: 1m
    input_series:
      - {series: 'fairfill_ready{namespace="well",job="fairfill"}', values: 1x9}
      - {series: 'fairfill_leader{namespace="well",job="fairfill"}', values: 1x9}
      - {series: 'fairfill_etcd_database_bytes{namespace="well",job="fairfill"}', values: 1x9}
      - {series: 'fairfill_ready{namespace="ill",job="fairfill"}', values: 0x9}
      - {series: 'fairfill_leader{namespace="ill",job="fairfill"}', values: 0x9}
      - {series: 'fairfill_etcd_database_bytes{namespace="ill",job="fairfill"}', values: 1700000000x9}
    promql_expr_test:
      - expr: count by (namespace) (ALERTS{alertstate="firing"})
        eval_time: 6m
        exp_samples: [{labels: '{namespace="ill"}', value: 3}]

  - name: a service that was never scraped has no leader
    interval: 1m
    input_series:
      - {series: 'up{job="fairfill"}', values: 0x5}
    promql_expr_test:
      - expr: count(ALERTS{alertname="FairfillNoLeader",alertstate="firing"})
        eval_time: 2m
        exp_samples: [{labels: '{}', value: 1}]
