#!/bin/bash
# Fails if the output of a step of CI shows a skip that a list does not expect in that step.
#
# It reads the lines that summary.sh prints, and the plain TAP of `make installcheck`.
# A line of the list is "STEPS | TEST | CASE | REASON", and a * in CASE stands for any text.
set -euo pipefail

if [[ $# != 3 ]]; then
    echo "Usage: skips.sh LIST STEP OUTPUT" >&2
    exit 2
fi
list=$1 step=$2
entries=$(sed '/^#/d; /^$/d' "$list")
skips=$(sed -n -e 's/^Skipped: //p' \
    -e 's/^ok [0-9]* \(.*\) # skip *\(.*\)/installcheck | \1 | \2/p' "$3")

is_expected() {
    local entry
    while IFS= read -r entry; do
        # shellcheck disable=SC2053 # the entry is a pattern
        [[ " ${entry%% | *} " == *" $step "* && $1 == ${entry#* | } ]] && return
    done <<<"$entries"
    return 1
}

status=0
while IFS= read -r skip; do
    if [[ -n $skip ]] && ! is_expected "$skip"; then
        echo "$list does not expect this skip: $step | $skip" >&2
        status=1
    fi
done <<<"$skips"
exit "$status"
