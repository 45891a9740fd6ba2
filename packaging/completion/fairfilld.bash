# shellcheck shell=bash
# Offers the options that the help lists, and otherwise file names.

_fairfilld() {
  COMPREPLY=()
  [[ $2 == -* ]] || return 0
  local options
  options=$("${1/#\~\//$HOME/}" --help 2>/dev/null | sed -nE 's/^  (-.,)?(--[a-z0-9-]+).*/\2/p')
  mapfile -t COMPREPLY < <(compgen -W "$options" -- "$2")
}

complete -o default -F _fairfilld fairfilld
