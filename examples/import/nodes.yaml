# As `kubectl get nodes -o yaml` writes it, shortened.
apiVersion: v1
items:
- apiVersion: v1
  kind: Node
  metadata:
    labels:
      topology.kubernetes.io/zone: a
    name: general-1
  spec: {}
  status:
    allocatable:
      cpu: 7910m
      hugepages-2Mi: "0"
      memory: 31457280Ki
      pods: "110"
    capacity:
      cpu: "8"
      hugepages-2Mi: "0"
      memory: 33554432Ki
      pods: "110"
- apiVersion: v1
  kind: Node
  metadata:
    labels:
      topology.kubernetes.io/zone: b
    name: general-2
  spec:
    taints:
    - effect: NoSchedule
      key: node.kubernetes.io/unschedulable
      timeAdded: "2026-03-02T09:30:00Z"
    unschedulable: true
  status:
    allocatable:
      cpu: 7910m
      memory: 31457280Ki
      pods: "110"
- apiVersion: v1
  kind: Node
  metadata:
    labels:
      model: A10
      topology.kubernetes.io/zone: a
    name: gpu-1
  spec:
    taints:
    - effect: NoSchedule
      key: nvidia.com/gpu
      value: present
  status:
    allocatable:
      cpu: "32"
      memory: 120Gi
      nvidia.com/gpu: "4"
      pods: "110"
kind: List
metadata:
  resourceVersion: ""
