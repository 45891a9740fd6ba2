apiVersion: v1
items:
- kind: Node
  metadata: {name: a, labels: {zone: a, cores: "8"}}
  spec: {unschedulable: true, taints: [{key: k, value: v, effect: NoExecute}]}
  status: {allocatable: {cpu: 900m, memory: 1Gi, pods: 9}}
- kind: Pod
  metadata:
    name: p
    labels: {app: p, pod-template-hash: x}
    ownerReferences: [{kind: ReplicaSet, name: p-x, controller: true}]
  spec:
    overhead: {cpu: 1m}
    resources: {limits: {memory: 9Mi}}
    initContainers: [{restartPolicy: Always, resources: {limits: {cpu: 1}}}]
    containers: [{name: c, ports: [{hostPort: 1}], resources: {requests: {memory: 5m}}}]
    nodeSelector: {zone: a}
    tolerations: [{key: k, operator: Exists, tolerationSeconds: 1}]
    affinity:
      nodeAffinity:
        requiredDuringSchedulingIgnoredDuringExecution:
          nodeSelectorTerms:
          - matchExpressions: [{key: cores, operator: Gt, values: [4]}]
          - matchFields: [{key: metadata.name, operator: NotIn, values: [b]}]
      podAntiAffinity:
        requiredDuringSchedulingIgnoredDuringExecution:
        - {topologyKey: kubernetes.io/hostname, labelSelector: {matchLabels: {app: p}}}
  status: {containerStatuses: [{name: c, allocatedResources: {cpu: 2}}]}
kind: List
---
servers: [{name: b, capacity: {cpu: 1}}]
