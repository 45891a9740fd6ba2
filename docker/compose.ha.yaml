# Three replicas on three etcd members, behind one address, with Prometheus and Grafana.
# In this folder: docker compose -f compose.ha.yaml up
#
# Nobody is authenticated, so every port is published on loopback alone, and etcd has a network
# that only the replicas share.
x-replica: &replica
  image: ${FAIRFILL_IMAGE:-fairfill}
  environment:
    FAIRFILL_ETCD: etcd1:2379,etcd2:2379,etcd3:2379
    FAIRFILL_HTTP_ALLOWED_HOSTS: ${HTTP_ALLOWED_HOSTS:-localhost} # Against DNS rebinding.
  networks: [default, store]
  depends_on: [replica1] # Which builds the image.
  tmpfs: ["/var/lib/fairfill:uid=65532,gid=65532"] # The state is in etcd.
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped

x-etcd: &etcd
  image: ${ETCD_IMAGE:-fairfill-etcd}
  environment:
    ETCD_DATA_DIR: /var/lib/etcd/data
    ETCD_LISTEN_CLIENT_URLS: http://0.0.0.0:2379
    ETCD_LISTEN_PEER_URLS: http://0.0.0.0:2380
    ETCD_INITIAL_CLUSTER: etcd1=http://etcd1:2380,etcd2=http://etcd2:2380,etcd3=http://etcd3:2380
    # A member that comes back does not depose a healthy leader.
    ETCD_PRE_VOTE: "true"
    # etcd keeps every old value until it is compacted, and refuses writes at its quota of 4 GiB.
    ETCD_AUTO_COMPACTION_MODE: periodic
    ETCD_AUTO_COMPACTION_RETENTION: 5m
    ETCD_QUOTA_BACKEND_BYTES: "4294967296"
    # It holds this many writes in memory.
    ETCD_SNAPSHOT_COUNT: "10000"
  healthcheck:
    test: [CMD, etcdctl, endpoint, health]
    interval: 30s
  networks: [store]
  depends_on: [etcd1] # Which builds the image.
  restart: unless-stopped

services:
  replica1:
    <<: *replica
    build: {context: .., dockerfile: docker/Dockerfile}
    command: --insecure --advertise replica1
    depends_on: [etcd1, etcd2, etcd3]
  replica2:
    <<: *replica
    command: --insecure --advertise replica2
  replica3:
    <<: *replica
    command: --insecure --advertise replica3

  etcd1:
    <<: *etcd
    build: {context: ., dockerfile: etcd.Dockerfile}
    depends_on: []
    command: >-
      etcd --name etcd1 --advertise-client-urls http://etcd1:2379
      --initial-advertise-peer-urls http://etcd1:2380
    volumes: ["etcd1:/var/lib/etcd"]
  etcd2:
    <<: *etcd
    command: >-
      etcd --name etcd2 --advertise-client-urls http://etcd2:2379
      --initial-advertise-peer-urls http://etcd2:2380
    volumes: ["etcd2:/var/lib/etcd"]
  etcd3:
    <<: *etcd
    command: >-
      etcd --name etcd3 --advertise-client-urls http://etcd3:2379
      --initial-advertise-peer-urls http://etcd3:2380
    volumes: ["etcd3:/var/lib/etcd"]

  balancer:
    image: ${HAPROXY_IMAGE:-haproxy:3.2-alpine}
    ports:
      - 127.0.0.1:${GRPC_PORT:-7450}:7450
      - 127.0.0.1:${HTTP_PORT:-7451}:7451
    volumes:
      - ./haproxy.cfg:/usr/local/etc/haproxy/haproxy.cfg:ro
    depends_on: [replica1, replica2, replica3]
    # The image's own signal waits for clients to hang up, which gRPC clients do not.
    stop_signal: SIGTERM
    restart: unless-stopped

  prometheus:
    extends: {file: compose.yaml, service: prometheus}
    volumes:
      - ./prometheus/ha.yaml:/etc/prometheus/prometheus.yml:ro

  grafana:
    extends: {file: compose.yaml, service: grafana}

networks:
  store: {internal: true}

volumes:
  etcd1:
  etcd2:
  etcd3:
  prometheus:
  grafana:
