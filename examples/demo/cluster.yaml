# The made-up cluster of `scripts/run --demo`. The script beside this file brings the frameworks.
servers:
  - name: compute
    count: 12
    capacity: {cpu: 64, memory: 192Gi}
    labels: {disk: ssd}
  - name: highmem
    count: 8
    capacity: {cpu: 32, memory: 512Gi}
    labels: {disk: hdd}
  - name: gpu
    count: 4
    capacity: {cpu: 48, memory: 384Gi, gpu: 8}
    labels: {disk: ssd, model: A100}
    taints: ["gpu:NoSchedule"]
