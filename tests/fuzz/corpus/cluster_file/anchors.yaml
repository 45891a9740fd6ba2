x-base: &base {capacity: {cpu: 2, memory: 4Gi}, labels: {zone: "a b"}}
servers:
  - <<: [*base]
    name: s
    count: 2
    state: cordoned
    taints: [t=v:NoExecute, {key: k, value: v, effect: NoSchedule}]
---
frameworks:
  - name: !!str f # comment
    demand: {cpu: 500m}
    selector: >-
      zone in (a)
    tolerations: ["*", {key: k, operator: Exists}]
