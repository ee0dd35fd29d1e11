#!/bin/bash
# Compares the ABI of a build with the record beside this script, or records it anew.
#
# library.abi has the exported functions, and the types that they reach. headers.abi has every type
# and constant of the public headers: the inline functions compile those into the embedder's code.
set -euo pipefail

if [[ $# != 2 || $1 != @(check|record) ]]; then
    echo "Usage: abi.sh check|record BUILD-DIRECTORY" >&2
    exit 2
fi
records=$(cd "$(dirname "$0")" && pwd)
include=$(cd "$records/../../include" && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

fail() {
    echo "abi: $1" >&2
    exit 1
}

# Leaves out what depends on the place of the build, or on the order of the sources.
describe() {
    abidw --no-corpus-path --no-comp-dir-path --short-locs --no-show-locs --no-parameter-names \
        --no-architecture --no-elf-needed --type-id-style hash \
        --headers-dir "$include" --drop-private-types "$@"
}

describe --exported-interfaces-only --drop-undefined-syms "$2/.libs/libelder.so" >"$work/library.abi"
grep -q '<function-decl' "$work/library.abi" || fail "the library must be built with -g"

(cd "$include" && printf '#include <%s>\n' elder.h elder/*.h && echo 'int abidw_needs_a_symbol;') |
    gcc -g -fno-eliminate-unused-debug-types -shared -I"$include" -x c - -o "$work/headers.so"
describe --load-all-types "$work/headers.so" >"$work/headers.abi"

if [[ $1 == record ]]; then
    cp "$work"/*.abi "$records"
    exit
fi
same=true
abidiff --harmless {"$records","$work"}/library.abi || same=false
abidiff --harmless --non-reachable-types {"$records","$work"}/headers.abi || same=false
$same || fail "the ABI has changed. If that is meant, run ./dev record-abi and commit the result.
If it breaks programs built for a release, raise -version-info and ELDER_LAYOUT too."
echo "abi: as recorded"
