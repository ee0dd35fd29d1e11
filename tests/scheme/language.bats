# The language, and the VM's use of the collector
# shellcheck disable=SC2154 # common.bash and make set these variables
load common

@test "a failed check fails" {
    echo "(check 1 2)" >wrong.scm
    run -1 scheme "$tests/check.scm" wrong.scm
}

@test "syntax, control, data and errors" {
    for name in syntax control data errors; do
        passes $name
    done
}

@test "no value is lost when every object keeps moving" {
    for name in syntax control data errors; do
        passes $name --set preset=semispace-bfs --set "$(stress 53)"
    done
}

@test "no store skips the barrier" {
    for name in syntax control data errors; do
        passes $name --set "$(stress 499)" --set debug.verify=true
    done
}

@test "deep recursion, deep data and huge programs" {
    passes large
}

@test "weak symbols, identity hashes and finalized ports, on every preset" {
    ulimit -n 64
    for preset in "${presets[@]}"; do
        passes services --set "preset=$preset"
    done
}

@test "running out of heap is an error that a program can survive" {
    for preset in gof-compressor semispace-bfs; do
        passes exhaustion --set "preset=$preset" --set heap.max=16M
    done
}

@test "calls in tail position take no space" {
    passes tail --set heap.max=16M
}

@test "the collectors with access barriers pass it all" {
    ulimit -n 64
    for preset in "${access_presets[@]}"; do
        options=(--set "preset=$preset" --set compactor.flips=whole --set heap.min=1M)
        for name in syntax control data errors; do
            passes $name "${options[@]}" --set "$(stress 499)" --set full.every=1
        done
        passes services "${options[@]}"
    done
}
