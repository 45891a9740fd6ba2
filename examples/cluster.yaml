# Nine servers of three kinds, shared by five frameworks. docs/cluster-file.md explains each key.
servers:
  - name: compute
    count: 4
    capacity: {cpu: 64, memory: 128Gi}
    labels: {disk: ssd}
  - name: highmem
    count: 3
    capacity: {cpu: 32, memory: 512Gi}
    labels: {disk: hdd}
  - name: gpu
    count: 2
    capacity: {cpu: 48, memory: 384Gi, gpu: 4}
    labels: {disk: ssd, model: A100}
    taints: ["gpu:NoSchedule"]  # Keeps out frameworks that would strand the cards.

frameworks:
  - name: web
    weight: 3
    demand: {cpu: 2, memory: 4Gi}
    max_tasks: 40
    max_per_server: 10
  - name: builds
    demand: {cpu: 8, memory: 12Gi}
    selector: disk=ssd
  - name: analytics
    weight: 2
    demand: {cpu: 4, memory: 56Gi}
  - name: training
    weight: 2
    demand: {cpu: 10, memory: 80Gi, gpu: 1}
    selector: model in (A100, H100)
    tolerations: [gpu]
  - name: notebooks
    demand: {cpu: 2, memory: 16Gi, gpu: 0.25}
    max_tasks: 8
    tolerations: [gpu]
