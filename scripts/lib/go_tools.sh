# shellcheck shell=bash
# Tools that are built with Go, for the scripts that have sourced setup.sh.

declare -rA go_tool_packages=(
  [buf]=github.com/bufbuild/buf/cmd/buf@v1.75.0
  [etcd]=go.etcd.io/etcd/server/v3@v3.7.4
  [grpcurl]=github.com/fullstorydev/grpcurl/cmd/grpcurl@v1.9.4
  [helm]=helm.sh/helm/v4/cmd/helm@v4.3.2
)

# These tools run for seconds and build for minutes, so they are neither optimised nor debuggable.
export CGO_ENABLED=0 GOGC=400 GOFLAGS="'-gcflags=all=-N -l -dwarf=false' '-ldflags=-s -w'"

# go_tool NAME [VERSION]: builds it once, in ~/.cache/fairfill, and prints its path.
go_tool() {
  local package=${go_tool_packages[$1]}
  [[ -z ${2:-} ]] || package=${package%@*}@$2
  # shellcheck disable=SC2154  # setup.sh sets it.
  local folder=$cache/$1-${package##*@}
  if [[ ! -x $folder/$1 ]]; then
    command -v go >/dev/null || die "$1 is built with Go; install a current Go and run this again"
    say "Building $1 ${package##*@}"
    if [[ $1 == etcd ]]; then
      # `go install` refuses a module that replaces others. As a dependency it builds all the same.
      mkdir -p "$folder"
      [[ -f $folder/go.mod ]] || go -C "$folder" mod init tool
      go -C "$folder" get "$package" && in_turn "$folder" go -C "$folder" build -o "$1" "${package%@*}"
    else
      in_turn "$folder" env GOBIN="$folder" go install "$package"
    fi >&2 || die "could not build $1"
  fi
  echo "$folder/$1"
}
