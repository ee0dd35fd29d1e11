# What the tests of the elder program share. Each test runs in an empty directory of its own.
# shellcheck disable=SC2154 # make sets top_builddir, and bats sets the rest

bats_require_minimum_version 1.5.0

setup() {
    cd "$BATS_TEST_TMPDIR" || return
}

elder() {
    "$top_builddir/elder" "$@"
}

# reported FILTER ARGUMENT...: what a jq filter makes of a run's report. It fails on false or null.
reported() {
    local report
    report=$(elder run --json "${@:2}") && jq -er "$1" <<<"$report"
}

# refuses STATUS PATTERN ARGUMENT...: it exits with that status, and says why on standard error only.
refuses() {
    run --separate-stderr elder "${@:3}"
    echo "elder ${*:3}: status $status, output '$output', error '$stderr'"
    # shellcheck disable=SC2053 # it is a pattern
    [[ $status == "$1" && -z $output && $stderr == $2 ]]
}
