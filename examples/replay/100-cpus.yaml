# A machine for a batch system's log: 100 processors, like the one on which the KTH log was taken.
servers:
  - {name: node, count: 100, capacity: {cpu: 1}}
