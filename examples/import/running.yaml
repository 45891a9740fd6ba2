# As from `kubectl get nodes,pods,deployments -A -o yaml`, cut to what matters. The namespace ml has
# filled both nodes, and the pods of shop wait.
apiVersion: v1
kind: List
items:
  - {kind: Node, metadata: {name: n1}, status: {allocatable: &size {cpu: "8", pods: "110"}}}
  - {kind: Node, metadata: {name: n2}, status: {allocatable: *size}}
  - kind: Pod
    metadata: {name: train-0, namespace: ml, ownerReferences: &train [{kind: Job, name: train}]}
    spec: {nodeName: n1, containers: &large [{resources: {requests: {cpu: "4"}}}]}
  - kind: Pod
    metadata: {name: train-1, namespace: ml, ownerReferences: *train}
    spec: {nodeName: n1, containers: *large}
  - kind: Pod
    metadata: {name: train-2, namespace: ml, ownerReferences: *train}
    spec: {nodeName: n2, containers: *large}
  - kind: Pod
    metadata: {name: tune, namespace: ml}
    spec: {nodeName: n2, priority: 100, containers: *large}
  - kind: Deployment
    metadata: {name: web, namespace: shop}
    spec:
      replicas: 4
      template: {spec: {containers: [{resources: {requests: {cpu: "2"}}}]}}
