version: v2
modules:
  - path: .
    excludes:
      - etcd # Its names are etcd's.
lint:
  use:
    - STANDARD
    - COMMENTS
  service_suffix: Scheduler
breaking:
  use:
    - FILE
