# Debian's Prometheus and HAProxy, each started as in the official image that Compose names.
ARG BASE

FROM $BASE AS both
RUN apt-get -qq update \
 && DEBIAN_FRONTEND=noninteractive apt-get -qq install --no-install-recommends haproxy prometheus \
 && rm -rf /var/lib/apt/lists/* /usr/bin/promtool \
 && install -d -o nobody /prometheus

FROM both AS prometheus
USER nobody
ENTRYPOINT ["prometheus"]
CMD ["--config.file=/etc/prometheus/prometheus.yml", "--storage.tsdb.path=/prometheus"]

FROM both AS haproxy
USER haproxy
CMD ["haproxy", "-W", "-db", "-f", "/usr/local/etc/haproxy/haproxy.cfg"]
