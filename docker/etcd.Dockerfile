# Debian's etcd, for compose.ha.yaml. Debian 13 has the 3.5 line.
ARG BASE=debian:13-slim

FROM $BASE
RUN apt-get -qq update \
 && DEBIAN_FRONTEND=noninteractive apt-get -qq install --no-install-recommends \
    etcd-client etcd-server \
 && rm -rf /var/lib/apt/lists/*
USER etcd
CMD ["etcd"]
