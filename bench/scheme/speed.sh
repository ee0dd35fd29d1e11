#!/bin/bash
# Times Scheme programs on elder-scheme and on Debian's scm, which must print the same.
# Usage: speed.sh ELDER-SCHEME [PROGRAM...]
set -euo pipefail

vm=${1:?usage: speed.sh ELDER-SCHEME [PROGRAM...]}
shift
[ $# -gt 0 ] || set -- "$(dirname "$0")"/programs/*.scm
runs=${RUNS:-5}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# Appends the command's wall time in microseconds to NAME.times.
measure() {
    local name=$1 start=${EPOCHREALTIME/[.,]/}
    shift
    "$@" </dev/null >"$work/$name.out"
    echo $((${EPOCHREALTIME/[.,]/} - start)) >>"$work/$name.times"
}

median() {
    sort -n "$work/$1.times" | sed -n "$(((runs + 1) / 2))p"
}

printf '%-16s %12s %9s %7s\n' program elder-scheme scm ratio
for program; do
    rm -f "$work"/*
    for _ in $(seq "$runs"); do
        measure elder "$vm" "$program"
        measure scm scm -a 10000 -f "$program" # near the largest first heap that it accepts
        diff "$work/elder.out" "$work/scm.out"
    done
    awk -v name="$(basename "$program" .scm)" -v elder="$(median elder)" -v scm="$(median scm)" \
        'BEGIN { printf "%-16s %10.3f s %7.3f s %7.1f\n", name, elder / 1e6, scm / 1e6, scm / elder }'
done
