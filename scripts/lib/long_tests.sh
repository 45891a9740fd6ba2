# shellcheck shell=bash
# Which policies the long property tests run under, for the scripts that have sourced setup.sh.
# These are patterns for ctest's names, which end with the policy. `.ci/run --all` runs them all.

readonly long_tests='^EveryPolicy/(Churn|Settling|PlainAgreement|Claims)\.'

# Four policies stand for the rest: the default, a round robin, and the two that have workings of
# their own. The plain filler does not define those two, so it is compared with best fit and TSF.
readonly usual_long_tests='/(rps_dsf|rdrf|guided|pack)\b|PlainAgreement.*/(bf_drf|tsf)\b'

# Under a sanitizer each policy takes a minute, so there a test runs under one or two. Together
# these reach every server choice.
# shellcheck disable=SC2034  # scripts/sanitize uses it.
readonly sanitized_long_tests="$long_tests(.*(WithQueues|ThemWithTopology|OnACopy|ManyWait|Victims)/rps_dsf|\
.*AndDevices/(pack|guided)|.*(Servers|Rest)/rdrf|.*(Trees|Starts)/bf_drf)"

# unusual_long_tests FOLDER: prints a pattern for the long tests under all other policies. It names
# each of them, because a pattern of ctest's cannot say "not". Some versions of CMake put a comment
# after the name.
unusual_long_tests() {
  ctest --test-dir "$1" --show-only --tests-regex "$long_tests" |
    sed -nE 's/^ *Test +#[0-9]+: ([^ ]+).*/\1/p' | grep -Ev "$usual_long_tests" |
    sed 's/.*/^& |^&$/' | paste --serial --delimiters='|'
}
