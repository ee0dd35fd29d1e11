# Programs that run for seconds, and would for minutes under a sanitizer
# shellcheck disable=SC2154 # common.bash and make set these variables
load common

@test "the benchmark programs print what they should" {
    for program in "$top_srcdir"/bench/scheme/programs/*.scm; do
        scheme "$program" | diff <(sed -n 's/^;;; Prints: //p' "$program") -
    done
}

@test "SLIB's test of weight-balanced trees passes" {
    scheme "$slib" /usr/share/slib/wttree-test.scm >report
    [ "$(grep -c 'PASS$' report)" = 15 ]
}

@test "running out of heap is survived under the collectors with access barriers" {
    for preset in "${access_presets[@]}"; do
        passes exhaustion --set "preset=$preset" --set compactor.flips=whole --set heap.min=1M \
            --set heap.max=16M
    done
}

@test "deep recursion and deep data survive the collectors with access barriers, while they copy" {
    echo "(check #t (> (heap-statistic 'flips) 0))" >copied.scm
    for preset in "${access_presets[@]}"; do
        echo "$preset"
        scheme --set "preset=$preset" --set compactor.flips=whole --set heap.min=1M \
            "$tests/check.scm" "$tests/large.scm" copied.scm
    done
}
