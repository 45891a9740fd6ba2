# shellcheck shell=bash
# Installing and building, for the other scripts. Sourcing this moves to the project's root.

cd "$(dirname "${BASH_SOURCE[0]}")/../.." || exit

# shellcheck disable=SC2034  # The other scripts use it.
cache=${XDG_CACHE_HOME:-$HOME/.cache}/fairfill

say() { printf '==> %s\n' "$*" >&2; }

die() {
  printf 'error: %s\n' "$*" >&2
  exit 1
}

# Prints the comment at the top of the script named by $1.
usage() { sed -n '2,/^[^#]/s/^# \{0,1\}//p' "$1"; }

# install_packages LIST...: installs what is missing of scripts/packages/LIST.txt.
install_packages() {
  if ! command -v apt-get >/dev/null; then
    say "This is not Debian: install the likes of what scripts/packages/ lists yourself"
    return
  fi
  local list package missing=()
  for list in "$@"; do
    while read -r package _; do
      [[ -z $package || $package == \#* ]] && continue
      # shellcheck disable=SC2016  # The field is dpkg's, not the shell's.
      [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed* ]] ||
        missing+=("$package")
    done <"scripts/packages/$list.txt"
  done
  ((${#missing[@]} > 0)) || return 0

  say "Installing ${missing[*]}"
  local as_root=()
  if ((EUID != 0)); then
    command -v sudo >/dev/null || die "there is no sudo; as root, run: apt-get install ${missing[*]}"
    as_root=(sudo)
  fi
  local apt=("${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300)
  "${apt[@]}" update >&2 || say "Could not refresh every package list; trying with what is there"
  "${apt[@]}" install -y --no-install-recommends "${missing[@]}" >&2 ||
    die "could not install the packages above"

  # Debian starts a server that it installs, but the tests run their own.
  [[ -d /run/systemd/system ]] || return 0
  for package in "${missing[@]}"; do
    [[ $package == etcd-server || $package == prometheus ]] || continue
    "${as_root[@]}" systemctl disable --now "${package%-server}" >&2 || true
  done
}

# One job for each core, but no more than memory holds: a file with gRPC's headers takes 1 GiB.
job_count() {
  local cores gibibytes
  cores=$(nproc)
  gibibytes=$(($(getconf _PHYS_PAGES) * $(getconf PAGE_SIZE) >> 30))
  echo $((gibibytes < 1 ? 1 : (gibibytes < cores ? gibibytes : cores)))
}

# Runs a command while no other script works in the build folder $1.
in_turn() {
  mkdir -p "$1"
  flock --close "$1" "${@:2}"
}

# configure FOLDER [CMAKE_OPTION...]: options that are not given keep their last values.
configure() {
  local generator=(-G Ninja)
  [[ ! -f $1/CMakeCache.txt ]] || generator=()
  in_turn "$1" cmake -S . -B "$1" "${generator[@]}" --log-level=WARNING "${@:2}" >&2
}

# build FOLDER [TARGET...]
build() {
  say "Building in $1/"
  local targets=("${@:2}")
  in_turn "$1" cmake --build "$1" --parallel "${CMAKE_BUILD_PARALLEL_LEVEL:-$(job_count)}" \
    --target "${targets[@]:-all}" >&2
}

# run_tests FOLDER [CTEST_OPTION...]
run_tests() {
  ctest --test-dir "$1" --parallel "$(job_count)" --output-on-failure --no-tests=error "${@:2}"
}
