queues:
  - {name: a/b, weight: 2, guarantee: {gpu: 1}, limit: {gpu: 4, cpu: 0}, order: fifo}
servers:
  - {name: s, count: 2, capacity: {gpu: 2}, devices: [gpu]}
frameworks:
  - {name: f, queue: a, priority: -1, gang: g, demand: {gpu: 0.5}, expected_runtime: 2h,
     remove_when_done: true, running: {s-0: 2}}
