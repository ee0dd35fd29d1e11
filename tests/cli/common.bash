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

# stand_in CODE: writes ./vm, which stands in for a program that is linked with Elder. The shell
# code may read $scheme and $run, which counts that scheme's runs, and may set $pause.
stand_in() {
    cat >vm <<END
#!/bin/sh
scheme=\${ELDER_OPTIONS##*barrier.scheme=} scheme=\${scheme%%,*} pause=9000000 run=0
case \$scheme in *=*) scheme=frames ;; esac
[ ! -f "\$scheme.runs" ] || read -r run <"\$scheme.runs"
echo \$((run += 1)) >"\$scheme.runs"
$1
file=\${ELDER_OPTIONS##*observe.statistics=}
echo "{\"statistics\": {\"max_pause_ns\": \$pause}}" >"\${file%%%p*}\$\$"
END
    chmod +x vm
}
