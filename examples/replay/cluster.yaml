# Unequal servers for the two streams of batch jobs in jobs.csv.
servers:
  - {name: compute, count: 2, capacity: {cpu: 32, memory: 40Gi}}
  - {name: general, count: 2, capacity: {cpu: 16, memory: 64Gi}}
  - {name: highmem, count: 2, capacity: {cpu: 10, memory: 128Gi}}
frameworks:
  - {name: render, demand: {cpu: 4, memory: 3Gi}}   # CPU-bound
  - {name: index, demand: {cpu: 1, memory: 14Gi}}   # memory-bound
