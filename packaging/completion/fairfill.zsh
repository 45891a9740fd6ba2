#compdef fairfill
# The command itself says what may come next. Where it says nothing, zsh offers file names.

local -a candidates
candidates=(${(f)"$(${~words[1]} __complete "${(@Q)words[2,CURRENT]}" 2>/dev/null)"})
if (($#candidates)); then
  candidates=("${(@)candidates/$'\t'/:}")
  _describe fairfill candidates
else
  compset -P '--[^=]#='
  _files
fi
