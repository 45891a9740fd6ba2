# Three teams share 32 GPU cards. `fairfill queues examples/queues.yaml` shows who gets what.
queues:
  - {name: research, weight: 2, guarantee: {gpu: 16}}
  - {name: research/vision}
  - {name: research/speech}
  - {name: product, limit: {gpu: 6}}
  - {name: ci, order: fifo}

servers:
  - {name: gpu, count: 4, capacity: {cpu: 96, gpu: 8}, devices: [gpu]}

frameworks:
  # One job of two frameworks: the driver and all eight workers start together, or none does.
  - {name: train-driver, queue: research/vision, gang: train, demand: {cpu: 4},
     min_tasks: 1, max_tasks: 1, expected_runtime: 2h, remove_when_done: true}
  - {name: train-workers, queue: research/vision, gang: train, demand: {cpu: 8, gpu: 1},
     min_tasks: 8, max_tasks: 8, expected_runtime: 2h, remove_when_done: true}
  - {name: sweep, queue: research/speech, demand: {cpu: 8, gpu: 1}, max_tasks: 40}
  # Two of its tasks ran before fairfill came. Each takes half a card.
  - {name: inference, queue: product, demand: {cpu: 2, gpu: 0.5}, max_tasks: 20,
     running: {gpu-0: 2}}
  - {name: tests, queue: ci, demand: {cpu: 4, gpu: 1}, max_tasks: 4}
