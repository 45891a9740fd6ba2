# shellcheck shell=bash
# Tools that are built with Go, for the scripts that have sourced setup.sh.

declare -rA go_tool_packages=(
  [buf]=github.com/bufbuild/buf/cmd/buf@v1.75.0
  [etcd]=go.etcd.io/etcd/server/v3@v3.7.4
  [grpcurl]=github.com/fullstorydev/grpcurl/cmd/grpcurl@v1.9.4
  [helm]=helm.sh/helm/v4/cmd/helm@v4.3.2
  [protoc-gen-go]=google.golang.org/protobuf/cmd/protoc-gen-go@v1.36.11
  [protoc-gen-go-grpc]=google.golang.org/grpc/cmd/protoc-gen-go-grpc@v1.6.2
  [staticcheck]=honnef.co/go/tools/cmd/staticcheck@v0.8.2
)

# These tools run for seconds and build for minutes, so they are neither optimised nor debuggable.
export CGO_ENABLED=0 GOGC=400 GOFLAGS="'-gcflags=all=-N -l -dwarf=false' '-ldflags=-s -w'"

# The client and the adapter, as seen from kubernetes/. The linters and the unit tests all work from
# there with the flags above, and so compile each package once.
# shellcheck disable=SC2034  # The other scripts use it.
readonly go_packages=(fairfill/...)

need_go() {
  command -v go >/dev/null || die "$1 is built with Go; install a current Go and run this again"
}

# Go, for what is shipped or measured. Programs built with the same flags share compiled packages.
optimised_go() {
  GOFLAGS="-trimpath -buildvcs=false -gcflags=all=-dwarf=false '-ldflags=-s -w'" go "$@"
}

# go_tool NAME [VERSION]: builds it once, in ~/.cache/fairfill, and prints its path.
go_tool() {
  local package=${go_tool_packages[$1]}
  [[ -z ${2:-} ]] || package=${package%@*}@$2
  # shellcheck disable=SC2154  # setup.sh sets it.
  local folder=$cache/$1-${package##*@}
  if [[ ! -x $folder/$1 ]]; then
    need_go "$1"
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

# Builds the control plane of tests/kubernetes/go.mod once, and prints the folder of its programs.
control_plane() {
  need_go Kubernetes
  local version minor symbol=k8s.io/component-base/version
  version=$(go -C tests/kubernetes list -m -f '{{.Version}}' k8s.io/kubernetes) || return
  IFS=. read -r _ minor _ <<<"$version"
  local folder=$cache/kubernetes-$version program
  for program in kube-apiserver kube-scheduler kube-controller-manager kubectl kubemark; do
    [[ ! -x $folder/$program ]] || continue
    say "Building $program $version"
    # Without these it calls itself v0.0.0, which no chart accepts.
    optimised_go -C tests/kubernetes build -o "$folder/$program" -ldflags \
      "-s -w -X $symbol.gitVersion=$version -X $symbol.gitMajor=1 -X $symbol.gitMinor=$minor" \
      "k8s.io/kubernetes/cmd/$program" >&2 || die "could not build $program"
  done
  echo "$folder"
}

# Builds the controllers of tests/kubernetes/operators/go.mod once, and prints the folder of their programs.
operators() {
  local folder
  folder=$cache/operators-$(sha256sum tests/kubernetes/operators/go.mod | cut -c1-12)
  # The tests read the resource definitions from the modules, in a network that reaches no proxy.
  go -C tests/kubernetes/operators mod download >&2 || die "could not fetch the operators"
  if [[ ! -x $folder/lws ]]; then
    say "Building the controllers of JobSet, LeaderWorkerSet, Kubeflow and Ray"
    go -C tests/kubernetes/operators build -o "$folder/" tool >&2 || die "could not build the operators"
    mv "$folder/cmd" "$folder/lws"
  fi
  echo "$folder"
}

# Builds the programs that tests run, unless FAIRFILL_TEST_BINARIES names a folder of them.
use_built_programs() {
  [[ -z ${FAIRFILL_TEST_BINARIES:-} ]] || return 0
  install_packages build test
  configure build
  build build fairfilld fairfill
  export FAIRFILL_TEST_BINARIES=$PWD/build/bin
}
