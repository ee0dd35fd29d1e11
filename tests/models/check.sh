#!/bin/bash
# Searches every state of each Spin model beside this script. Then puts in each flaw that the model
# defines, and requires the error that the flaw's comment names.
set -euo pipefail

if ! command -v spin >/dev/null; then
    echo "spin is not installed" >&2
    exit 77
fi
models=$(cd "$(dirname "$0")" && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

fail() {
    cat report >&2
    echo "$1" >&2
    exit 1
}

search() {
    FLAW=$1 ./pan -m100000 -w20 -n >report || true
}

# check MODEL [COMPILER-FLAG...]
check() {
    local model=$1 name number error flaws=0
    spin -a "$models/$model.pml"
    ${CC:-cc} -w "${@:2}" -DSAFETY -DNOFAIR -o pan pan.c

    search 0
    grep -q 'errors: 0$' report || fail "$model: the protocol is wrong"
    if grep -qi 'depth too small\|not completed' report; then
        fail "$model: the search was cut short"
    fi
    echo "$model: correct in $(awk '/states, stored/ { print $1 }' report) states"

    while read -r name number error; do
        search "$number"
        grep -q "^pan:1: $error" report || fail "$model: $name should have given \"$error\""
        echo "$model: $name is rejected: $(grep '^pan:1: ' report)"
        flaws=$((flaws + 1))
    done < <(sed -n 's|^#define \(FLAW_[A-Z_]*\) \([0-9]*\) */\* \(.*\) \*/$|\1 \2 \3|p' \
        "$models/$model.pml")
    ((flaws > 0)) || fail "$model: it defines no flaw"
}

check safepoint
check units -O2 # its search takes far longer than compiling it
check incoming
check owners
check verdict
check sapphire
check baker
check pauseless
check stale
check deferred
check hashes
check frames
