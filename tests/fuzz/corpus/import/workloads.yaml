items:
- {kind: CronJob, metadata: {name: c}, spec: {jobTemplate: {spec: {completions: 2, template: &t {spec: {priorityClassName: p, containers: [{}]}}}}}}
- {kind: Job, metadata: {name: c-29540160}, spec: {parallelism: 2, template: *t}, status: {succeeded: 0}}
- {kind: DaemonSet, apiVersion: apps/v1, metadata: {name: d}, spec: {template: *t}}
- {kind: PriorityClass, metadata: {name: p}, value: 5}
