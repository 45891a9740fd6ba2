# From the project's root: docker build -f docker/Dockerfile -t fairfill .

# Any image of Debian 12.
ARG BASE=debian:12-slim
# Where the programs are compiled: the stage below, or an image made from it with a warm ccache.
ARG BUILD_BASE=toolchain
# Any image with a current Go and bash.
ARG GO_BASE=golang:1.26-bookworm

FROM $BASE AS toolchain
COPY scripts/packages/build.txt /tmp/
RUN apt-get -qq update \
 && grep -v '^#' /tmp/build.txt \
  | DEBIAN_FRONTEND=noninteractive xargs apt-get -qq install --no-install-recommends \
 && rm -rf /var/lib/apt/lists/*

FROM $BUILD_BASE AS build
ARG CMAKE_OPTIONS=
COPY . /src
# Besides the programs, this leaves the notices of what is compiled into them, and the names of the
# packages whose libraries they link.
RUN bash -ec 'source /src/scripts/lib/setup.sh; \
      configure build -DFAIRFILL_BUILD_TESTS=OFF -DFAIRFILL_INSTALL=OFF $CMAKE_OPTIONS; \
      build build fairfilld fairfill' \
 && install -D --strip -t /out/bin /src/build/bin/fairfilld /src/build/bin/fairfill \
 && rm -r /src/build \
 && install -D -m 644 /src/LICENSE /out/share/doc/fairfill/copyright \
 && cd /usr/share/doc \
 && cp --parents libcli11-dev/copyright libjs-chart.js/copyright nlohmann-json3-dev/copyright \
    /out/share/doc/fairfill \
 && objdump -p /out/bin/* | awk '$1 == "NEEDED" {print "*-linux-gnu*/" $2}' \
  | xargs dpkg-query --search >/tmp/owners \
 && cut -d: -f1 /tmp/owners | sort -u >/packages.txt

FROM $GO_BASE AS adapter
WORKDIR /src
COPY CMakeLists.txt ./
COPY scripts/build-kubernetes scripts/
COPY scripts/lib/setup.sh scripts/lib/go_tools.sh scripts/lib/
COPY client/go client/go
COPY kubernetes kubernetes
# This too leaves the notices of what is compiled in.
RUN scripts/build-kubernetes \
 && install -D -t /out/bin build/bin/fairfill-kubernetes \
 && install -D -m 644 -t /out/share/doc/fairfill/go "$(go env GOROOT)/LICENSE" \
 && go -C kubernetes list -deps -f '{{with .Module}}{{.Path}} {{.Dir}}{{end}}' ./cmd/... >/tmp/modules \
 && sort -u /tmp/modules | while read -r module folder; do \
      find "$folder" -maxdepth 1 -type f \( -iname 'licen[cs]e*' -o -iname 'notice*' \) \
        -exec install -D -m 644 -t "/out/share/doc/fairfill/$module" {} + || exit; \
    done

FROM $BASE
COPY --from=build /packages.txt /tmp/
RUN apt-get -qq update \
 && DEBIAN_FRONTEND=noninteractive xargs -a /tmp/packages.txt \
    apt-get -qq install --no-install-recommends ca-certificates \
 && rm -rf /var/lib/apt/lists/* /tmp/packages.txt \
 && groupadd --gid 65532 fairfill \
 && useradd --uid 65532 --gid 65532 --key UID_MAX=65532 --no-log-init \
    --home-dir /var/lib/fairfill --shell /usr/sbin/nologin fairfill \
 && install -d -o fairfill -g fairfill -m 0750 /var/lib/fairfill
COPY --from=build /out/ /usr/local/
COPY --from=adapter /out/ /usr/local/

LABEL org.opencontainers.image.title="fairfill" \
      org.opencontainers.image.description="Shares a cluster of unequal servers fairly" \
      org.opencontainers.image.licenses="Apache-2.0"
ENV FAIRFILL_LISTEN=0.0.0.0:7450 \
    FAIRFILL_HTTP=0.0.0.0:7451 \
    FAIRFILL_PEER_LISTEN=0.0.0.0:7452 \
    FAIRFILL_DATA_DIR=/var/lib/fairfill
# By number, so that Kubernetes can tell that it is not root.
USER 65532:65532
# With a read-only root, this is also where SQLite finds room for temporary files.
WORKDIR /var/lib/fairfill
VOLUME /var/lib/fairfill
EXPOSE 7450 7451 7452
HEALTHCHECK --interval=5s --timeout=5s --start-period=1m CMD ["fairfilld", "--check-ready"]
ENTRYPOINT ["fairfilld"]
