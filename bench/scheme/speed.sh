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

# Appends the command's user and system seconds to NAME.times.
measure() {
    local name=$1 TIMEFORMAT='%3U %3S' LC_ALL=C
    shift
    { time "$@" </dev/null >"$work/$name.out" 2>&3; } 3>&2 2>>"$work/$name.times"
    diff "$work/elder.out" "$work/$name.out"
}

median() {
    awk '{ print $1 + $2 }' "$work/$1.times" | sort -n | sed -n "$(((runs + 1) / 2))p"
}

printf '%-16s %12s %9s %7s\n' program elder-scheme scm ratio
for program; do
    rm -f "$work"/*
    for _ in $(seq "$runs"); do
        measure elder "$vm" "$program"
        # A large first heap helps scm with pairs and hurts it with flonums. It refuses twice this.
        measure small scm -f "$program"
        measure large scm -a 10000 -f "$program"
    done
    awk -v name="$(basename "$program" .scm)" -v elder="$(median elder)" \
        -v scm="$({ median small && median large; } | sort -n | head -n 1)" \
        'BEGIN { printf "%-16s %10.2f s %7.2f s %7.1f\n", name, elder, scm, scm / elder }'
done
