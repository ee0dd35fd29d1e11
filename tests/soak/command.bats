# The soak's command line. Each run is one short round.
# shellcheck disable=SC2154

soak() {
    "$top_builddir/tests/soak/soak" "$@"
}

@test "a seed replays its round's options" {
    short=test.operations=2000,heap.max=1048576
    run soak --seconds 0 --seed 5 --set $short --verbose
    [[ $status == 0 && ${lines[2]} == "soak: 0 of 1 rounds failed in "*[1-9]*" collections"* ]]
    options=${lines[1]##* }
    [[ $options == $short,preset=* ]]
    [[ $(soak --replay 5 --set $short) == "soak: Passed with $options" ]]
    [[ $(soak --replay 6 --set $short) == "soak: Passed with "* ]]
    [[ $(soak --replay 6 --set $short) != *"$options" ]]
}

@test "a round that fails is reported with its seed" {
    run soak --seconds 0 --seed 7 --set barrier.scheme=nonesuch
    [[ $status == 1 && $output == *nonesuch*"--replay 7 --set 'barrier.scheme=nonesuch'"* ]]
}

@test "a round that is killed is reported with its options" {
    ulimit -c 0
    ulimit -S -t 1
    run soak --seconds 0 --seed 7 --set test.operations=1000000000,test.effort=-1
    [[ $status == 1 && $output == *"CPU time limit exceeded with "*preset=*"--replay 7"* ]]
}

@test "bad arguments are refused" {
    for arguments in "--seconds -1" "--seed 1x" "--seed 99999999999999999999" --nonesuch extra; do
        # shellcheck disable=SC2086
        run soak $arguments
        [[ $status == 2 && $output == *Usage:* ]]
    done
}
