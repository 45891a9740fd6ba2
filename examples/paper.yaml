# The example of Kesidis et al., "Scheduling Distributed Resources in Heterogeneous Private
# Clouds". Each server suits one framework: a policy that notices runs 42 tasks, and DRF about 23.
servers:
  - {name: s1, capacity: {cpu: 100, memory: 30}}
  - {name: s2, capacity: {cpu: 30, memory: 100}}
frameworks:
  - {name: f1, demand: {cpu: 5, memory: 1}}
  - {name: f2, demand: {cpu: 1, memory: 5}}
