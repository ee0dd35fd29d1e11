# What the tests of elder-scheme share. Each test runs in an empty directory of its own.
# shellcheck disable=SC2154,SC2034 # make and bats set these variables, and the tests use the rest

bats_require_minimum_version 1.5.0

tests=$top_srcdir/tests/scheme
slib=$top_srcdir/bench/scheme/slib.init
presets=(gof-compressor throughput semispace-bfs semispace-dfs generational older-first gof
    mark-sweep renewal-older-first)
access_presets=(baker brooks replication sapphire multi-version pauseless)

setup() {
    cd "$BATS_TEST_TMPDIR" || return
}

scheme() {
    "$top_builddir/elder-scheme" "$@"
}

# stress INTERVAL: that setting. Collections take most of the time, so a shorter game has fewer.
stress() {
    awk -v interval="$1" -v scale="${ELDER_TEST_SCALE:-1}" \
        'BEGIN { print "debug.stress=" int(interval / (scale < 1 ? scale : 1)) }'
}

# passes NAME OPTION...: every check in NAME.scm holds.
passes() {
    echo "$*"
    scheme "${@:2}" "$tests/check.scm" "$tests/$1.scm"
}
