# More than one needs etcd.endpoints.
replicaCount: 1

image:
  # Build docker/Dockerfile, and push it where your nodes can pull it.
  repository: fairfill
  # The chart's appVersion if empty. It may end in @sha256:DIGEST.
  tag: ""
  pullPolicy: IfNotPresent
imagePullSecrets: []

# NAME below: the release's name, with -fairfill added unless it holds that word.
fullnameOverride: ""

# The text of a cluster file, applied only to a store that has never been written:
# --set-file initialCluster=cluster.yaml
initialCluster: ""

# Counts the past use of queues in their order, halved in this time, such as 168h. Off if empty.
usageHalfLife: ""

# Wins back guarantees and fair shares on a timer.
reallocate:
  # Such as 1m. Off if empty.
  every: ""
  # Also move tasks, to make room for one that fits nowhere.
  consolidate: false
  # Also evict whole gangs for a fair share.
  evictGangs: false

# The labels of the network's levels, the widest first: [example.com/block, example.com/rack].
# Gangs keep to as few of them as they can, and Volcano's tiers stand for them.
topology: []

# The adapter, which schedules the pods that have `schedulerName: fairfill`.
kubernetes:
  enabled: false
  # Only mirror the cluster into fairfill, with no right to bind or evict.
  observe: false
  # The values of schedulerName that it answers to. Just fairfill if empty.
  schedulerNames: []
  # What to do without, rights included: volume-binding, dra, owner-gangs, podgroup-status, queue-objects.
  disable: []
  # One works, and the others stand by.
  replicaCount: 2
  resources:
    requests:
      cpu: 100m
      memory: 256Mi
    limits:
      memory: 2Gi

# More options for fairfilld, such as [--auto-allocate, --policy=guided].
extraArgs: []

# The volume that holds the state, unless etcd does. It outlives the release.
persistence:
  size: 10Gi
  # The cluster's default if empty. Choose block storage, not a network file system.
  storageClass: ""
  existingClaim: ""

etcd:
  # Such as [https://etcd-0.etcd:2379, https://etcd-1.etcd:2379, https://etcd-2.etcd:2379].
  endpoints: []
  # /fairfill.NAMESPACE.NAME/ if empty, so that releases can share an etcd.
  prefix: ""
  tls:
    # A Secret with ca.crt, and with tls.crt and tls.key if clientCertificate is true. Without
    # one, https:// trusts the public authorities.
    existingSecret: ""
    clientCertificate: true

# Callers need a token. The chart makes the Secret NAME-tokens and keeps it across upgrades.
auth:
  # A token for each, which may act for the frameworks listed: {spark: [etl, reports]}
  orchestrators: {}
  # A token for each, which may run jobs in that queue and those below it: {vision: research/vision}
  tenants: {}
  # Your own Secret instead. tokens.csv is the token file. admin.token and viewer.token each repeat
  # one of its tokens: for `kubectl exec`, and for `helm test` and the ServiceMonitor.
  existingSecret: ""

# The chart makes an authority, NAME-ca, and a certificate, NAME-tls. Upgrades keep both.
tls:
  enabled: true
  # DNS names and IP addresses for that certificate, beside the Service's and localhost.
  extraHosts: []
  # Your own Secret instead, with ca.crt, tls.crt and tls.key, valid for NAME.NAMESPACE.svc.
  existingSecret: ""
  clientAuth:
    # Callers also need a certificate from ca.crt. The chart makes one, NAME-client-tls.
    enabled: false
    # With tls.existingSecret, a Secret with such a tls.crt and tls.key for the chart's own callers.
    existingSecret: ""

# gRPC is on port 7450; the dashboard and metrics are on 7451.
service:
  type: ClusterIP
  annotations: {}

resources:
  requests:
    cpu: 500m
    memory: 512Mi
  limits:
    memory: 2Gi

podAnnotations: {}
podLabels: {}

podSecurityContext:
  runAsNonRoot: true
  runAsUser: 65532
  runAsGroup: 65532
  fsGroup: 65532
  fsGroupChangePolicy: OnRootMismatch
  seccompProfile:
    type: RuntimeDefault

securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities:
    drop: [ALL]

priorityClassName: ""
nodeSelector: {}
tolerations: []
topologySpreadConstraints: []
# Replicas prefer different nodes and zones, unless this has a podAntiAffinity.
affinity: {}

# Lets one replica go at a time. A single replica gets none, since it would only block drains.
podDisruptionBudget:
  enabled: true

# These two need the Prometheus operator. `labels` are those by which your Prometheus selects.
serviceMonitor:
  enabled: false
  labels: {}
  interval: 30s
# The rules cover every release that a Prometheus scrapes, so one release should install them.
prometheusRule:
  enabled: false
  labels: {}

# A ConfigMap for Grafana's dashboard sidecar.
grafanaDashboard:
  enabled: false
  labels:
    grafana_dashboard: "1"

# Who may connect to each port, as NetworkPolicy peers; by default the pods of this namespace, and
# with [] nobody. Add Prometheus to httpFrom. Only replicas reach each other's peer port.
networkPolicy:
  enabled: false
  grpcFrom:
    - podSelector: {}
  httpFrom:
    - podSelector: {}
