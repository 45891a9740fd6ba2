# The command itself says what may come next. Where it says nothing, fish offers file names.

function __fairfill_candidates
    set -l words (commandline --current-process --tokenize --cut-at-cursor)
    set -l current (commandline --current-token --cut-at-cursor)
    $words[1] __complete $words[2..-1] "$current" 2>/dev/null | string match -- '*'
end

complete --command fairfill --condition '__fairfill_candidates >/dev/null' --no-files \
    --arguments '(__fairfill_candidates)'
