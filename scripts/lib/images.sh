# shellcheck shell=bash
# Docker images for tests, for the scripts that have sourced setup.sh and go_tools.sh. None is
# pulled. Each function prints a tag, and the rest on stderr. For apt to work in one, run it with
# `--network host`.

# build_image TAG DOCKER_BUILD_ARGUMENT...: quiet unless it fails.
build_image() {
  local log
  log=$(docker build --network host --force-rm --tag "$@" 2>&1) ||
    die "could not build $1:"$'\n'"$log"
  echo "$1"
}

# Prints "URI SUITE" for each of Debian 12's own archives that this machine's apt uses.
debian_archives() {
  # shellcheck disable=SC2016  # The fields are apt's, not the shell's.
  apt-get indextargets --no-release-info --format '$(REPO_URI) $(RELEASE)' 'Component: main' |
    grep -E ' bookworm(-updates|-security)?$' | sort -u
}

# bootstrap_debian FOLDER: a root as lean as that of Debian's slim image.
bootstrap_debian() {
  local mirror proxy=${http_proxy:-}
  mirror=$(debian_archives | awk '$2 == "bookworm" && !found++ {print $1}')
  eval "$(apt-config shell proxy Acquire::http::Proxy)"
  mkdir -p "$1"/etc/{apt/apt.conf.d,dpkg/dpkg.cfg.d}
  printf '%s\n' force-unsafe-io 'path-exclude /usr/share/'{doc,info,locale,man}'/*' \
    'path-include /usr/share/doc/*/copyright' >"$1/etc/dpkg/dpkg.cfg.d/lean"
  local options=(--variant=minbase)
  [[ $mirror != https:* ]] || options+=(--include=ca-certificates)
  http_proxy=$proxy debootstrap "${options[@]}" bookworm "$1" ${mirror:+"$mirror"} >/dev/null ||
    return

  [[ -z $mirror ]] || debian_archives | sed 's/.*/deb & main/' >"$1/etc/apt/sources.list"
  printf '%s;\n' 'Acquire::Languages "none"' 'Dir::Cache::'{pkgcache,srcpkgcache}' ""' \
    'DPkg::Post-Invoke { "rm -f /var/cache/apt/archives/*.deb"; }' \
    ${proxy:+"Acquire::http::Proxy \"$proxy\""} >"$1/etc/apt/apt.conf.d/lean"
  printf '#!/bin/sh\nexit 101\n' | install /dev/stdin "$1/usr/sbin/policy-rc.d" # Start no daemons.
  rm -rf "$1"/var/{cache/apt,lib/apt/lists}/* "$1"/usr/share/{info,locale,man}/*
  find "$1/usr/share/doc" -type f ! -name copyright -delete
}

# Debian 12, made once with debootstrap, which needs root.
base_image() (
  local tag=fairfill-test-base:12 root
  docker info >/dev/null || die "these tests need a running Docker"
  exec {lock}<"$(command -v docker)" && flock "$lock" # One that every checkout shares.
  if ! docker image inspect "$tag" &>/dev/null; then
    ((EUID == 0)) || die "debootstrap needs root; or run: docker tag debian:12-slim $tag"
    install_packages containers
    say "Making $tag with debootstrap"
    root=$(mktemp -d -p /var/tmp)
    # shellcheck disable=SC2064  # The variable is gone by then.
    trap "rm -rf --one-file-system '$root'" EXIT
    chmod 755 "$root"
    bootstrap_debian "$root" ||
      die "debootstrap failed: $(tail "$root/debootstrap/debootstrap.log")"
    tar -C "$root" -c . | docker import --change 'CMD ["bash"]' - "$tag" >/dev/null ||
      die "could not import $tag"
  fi
  echo "$tag"
)

# seed_context TOOLCHAIN CMAKE_OPTION: writes build-image/seed, which adds to that image the
# programs' part of this machine's ccache. The system headers that it was compiled with go along,
# since an update to one of them would void it all.
seed_context() {
  local seed=$PWD/build-image/seed locale
  configure build-image -DFAIRFILL_BUILD_TESTS=OFF "$2" || return
  rm -rf "$seed" && ninja -C build-image -t clean >/dev/null || return
  CCACHE_REMOTE_STORAGE=file:$seed/root/objects CCACHE_RESHARE=1 \
    build build-image fairfilld fairfill || return
  ninja -C build-image -t deps | awk '$1 ~ "^/usr/include/" && !seen[$1]++ {print $1}' |
    xargs cp --parents --target-directory "$seed/root" || return
  # The locale is part of ccache's keys.
  locale=$(env | grep -E '^(LANG|LC_ALL|LC_CTYPE|LC_MESSAGES)=' | sort | xargs) || true
  printf '%s\n' "FROM $1" "ENV CCACHE_REMOTE_STORAGE=file:/objects $locale" 'COPY root /' \
    >"$seed/Dockerfile"
}

# go_image BASE TAG: adds this machine's Go, with the adapter's modules and their compiled packages.
go_image() {
  local seed=$PWD/build-image/go modules packages
  scripts/build-kubernetes || return
  modules=$(go env GOMODCACHE) packages=$(go env GOCACHE)
  rm -rf "$seed" && mkdir -p "$seed"/root/{modules,packages} || return
  cp -r --dereference "$(go env GOROOT)" "$seed/root/go" || return
  (
    set -e
    go -C kubernetes mod download -json | grep -oP '"(Info|GoMod|Zip)": "\K[^"]+' >"$seed/downloads"
    optimised_go -C kubernetes list -deps -export -f '{{.Export}}' ./cmd/... >"$seed/compiled"
    cd "$modules" && sed "s|^$modules/||" "$seed/downloads" | xargs cp --parents -t "$seed/root/modules"
    cd "$packages" && { sed "s|^$packages/||" "$seed/compiled" && find . -name '*-a'; } |
      xargs cp --parents --no-clobber -t "$seed/root/packages"
  ) || return
  # shellcheck disable=SC2016  # The variable is Docker's.
  printf '%s\n' "FROM $1" 'COPY root /' \
    'ENV PATH=/go/bin:$PATH GOCACHE=/packages GOPROXY=file:///modules/cache/download' \
    >"$seed/Dockerfile"
  build_image "fairfill-test-go:$2" "$seed"
}

# docker/Dockerfile, built from this checkout. What ccache has compiled here is not compiled again.
service_image() (
  local base toolchain=fairfill-test-toolchain seeded go checkout strict option
  base=$(base_image) || exit
  install_packages build
  say "Building the image"
  local dockerfile=(--file docker/Dockerfile --build-arg "BASE=$base")
  build_image "$toolchain" "${dockerfile[@]}" --target toolchain . >/dev/null &

  # ccache knows only the very same commands, so this follows build/.
  strict=$(sed -n 's/^FAIRFILL_WARNINGS_AS_ERRORS:BOOL=//p' build/CMakeCache.txt 2>/dev/null || :)
  option=-DFAIRFILL_WARNINGS_AS_ERRORS=${strict:-ON}
  seed_context "$toolchain" "$option" || die "could not build the programs"
  wait $! || exit

  checkout=$(cksum <<<"$PWD" | cut -d' ' -f1)
  seeded=$(build_image "fairfill-test-seeded:$checkout" build-image/seed) || exit
  go=$(go_image "$base" "$checkout") || die "could not build the Kubernetes adapter"
  build_image "fairfill-test:$checkout" "${dockerfile[@]}" --build-arg "BUILD_BASE=$seeded" \
    --build-arg "GO_BASE=$go" --build-arg "CMAKE_OPTIONS=$option" .
)

# docker/etcd.Dockerfile, on Debian 12.
etcd_image() (
  base=$(base_image) || exit
  build_image fairfill-test-etcd --build-arg "BASE=$base" - <docker/etcd.Dockerfile
)
