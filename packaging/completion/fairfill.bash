# shellcheck shell=bash
# The command itself says what may come next. Where it says nothing, bash offers file names.

_fairfill() {
  # COMP_WORDS would split "host:7450" and "--mode=full".
  local line=${COMP_LINE:0:COMP_POINT} words candidate
  # shellcheck disable=SC2162  # A backslash keeps a space within its word.
  read -a words <<<"$line"
  [[ $line != *[^\\][[:space:]] ]] || words+=("")

  # bash replaces only $2, the part after the last "=" or ":".
  local kept=${words[-1]%"$2"}
  COMPREPLY=()
  while IFS=$'\t' read -r candidate _; do
    COMPREPLY+=("${candidate#"$kept"}")
  done < <("${1/#\~\//$HOME/}" __complete "${words[@]:1}" 2>/dev/null)
}

complete -o default -F _fairfill fairfill
