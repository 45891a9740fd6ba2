# The made-up cluster of `scripts/run --demo`. The script beside this file brings the work.
queues:
  - {name: product, weight: 2, guarantee: {cpu: 256}}
  - {name: product/web}
  - {name: product/inference, limit: {gpu: 12}}
  - {name: research, weight: 2, guarantee: {gpu: 24}}
  - {name: research/vision}
  - {name: research/speech}
  - {name: data}
  - {name: ci, order: fifo, limit: {cpu: 240}}

servers:
  - name: compute
    count: 10
    capacity: {cpu: 64, memory: 192Gi}
    labels: {disk: ssd}
  - name: highmem
    count: 8
    capacity: {cpu: 32, memory: 512Gi}
    labels: {disk: hdd}
  - name: gpu
    count: 6
    capacity: {cpu: 48, memory: 384Gi, gpu: 8}
    devices: [gpu]
    labels: {disk: ssd, model: A100}
    taints: ["gpu:NoSchedule"]
