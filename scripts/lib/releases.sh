# shellcheck shell=bash
# The releases, for the scripts that have sourced setup.sh.

declare -rA release_commits=(
  [0.1.0]=1e69b165644a876228d2b59c2a0c48928cc8d4e5
  [0.2.0]=a385731773a760c3142cc7c87de3244ec0eefff2
)
last_release=$(printf '%s\n' "${!release_commits[@]}" | sort --version-sort | tail -n 1)
# shellcheck disable=SC2034  # Those scripts use it.
readonly last_release

commit_of_release() {
  local commit=${release_commits[$1]:-}
  [[ -n $commit ]] || die "there is no release '$1'; choose from: ${!release_commits[*]}"
  git cat-file -e "$commit" 2>/dev/null ||
    die "release $1 is not in this checkout's history; in a shallow clone, run: git fetch --unshallow"
  echo "$commit"
}
