# shellcheck shell=bash
# The shell in which a page's blocks run. $1 is a folder for its own files.

set -euo pipefail
terminal_folder=$1
place=set-up
service_group=
declare -A place_of_group=()
trap 'echo "FAILED at $place: $BASH_COMMAND"' ERR

start_group() {
  setsid "$@" >"$terminal_folder/output-${place//\//-}" 2>&1 &
  place_of_group[$!]=$place
}

require_alive() {
  kill -0 "$1" 2>/dev/null && return
  cat "$terminal_folder/output-${place_of_group[$1]//\//-}"
  echo "FAILED at ${place_of_group[$1]}: it did not keep running"
  exit 1
}

keep_running() {
  start_group "$@"
  sleep 1 # Time to fail, should the page end here.
}

serve() {
  start_group "$@"
  service_group=$!
  until grep -qs '"msg":"serving"' "$terminal_folder/output-${place//\//-}"; do
    require_alive "$service_group"
    sleep 0.05
  done
}

stop_service() {
  [[ -n $service_group ]] || return 0
  require_alive "$service_group"
  kill -- "-$service_group"
  while kill -0 -- "-$service_group" 2>/dev/null; do sleep 0.05; done
  unset "place_of_group[$service_group]"
  service_group=
}

finish() {
  local group
  for group in "${!place_of_group[@]}"; do require_alive "$group"; done
}

ip link set lo up
# What scripts/run leaves a reader with.
serve fairfilld --data-dir "$terminal_folder/data"
fairfill apply examples/cluster.yaml >/dev/null
fairfill allocate >/dev/null
