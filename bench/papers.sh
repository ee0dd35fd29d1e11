#!/usr/bin/env bash
# Repeats the papers' experiments with `elder compare`. docs/papers.md discusses the results.
set -euo pipefail
shopt -s inherit_errexit
top=$(cd "$(dirname "$0")/.." && pwd)
build=$(realpath -m "${BUILD:-$top/build}")
results=$(realpath -m "${RESULTS:-$build/papers}")

experiments=(frames card-size window-size large-objects copy-order pauses marking
    generations compactors concurrent traps tables frames-cost cards-cost collectors)

usage() {
    cat <<END
Usage: bench/papers.sh run [EXPERIMENT...]     Measure, and print tables in Markdown
       bench/papers.sh paste [EXPERIMENT...]   Put the last tables in their places in docs/

The default is every experiment, which takes 10 to 30 minutes:
$(fold -s -w 76 <<<"${experiments[*]}" | sed 's/^/  /')

\$BUILD names the build directory (build), and \$RESULTS the one for the tables and the JSON
(\$BUILD/papers). For a quick trial, \$SCALE multiplies every workload and \$RUNS sets the runs.
END
}

# Sized to take about as long as each other.
nine=(gcbench binary-trees:0.125 splay:0.15 gcold:0.125 window:0.03 cache:0.025 warehouse:0.07
    graph:0.2 buffers:0.08)
# Short lives, a changing old heap, a queue, and random deaths.
four=(gcbench:0.5 gcold:0.125 window:0.02 cache:0.02)

# variant NAME SETTING...: a config file for the next comparison. The first is the baseline.
variant() {
    printf '%s;\n' "${@:2}" >"$1"
    variants+=(--config "$1")
}

# compare RUNS ARGUMENT...
compare() {
    local scale=(--scale "${SCALE:-1}")
    [[ ${*: -1} != *.scm ]] || scale=()
    "$build/elder" compare --runs "${RUNS:-$1}" "${scale[@]}" --json "$name.json" \
        "${variants[@]}" "${@:2}" >"$name.txt" </dev/null
    variants=()
}

# report FILTER JQ-OPTION...: prints the rows, headings first, that a filter makes of the results.
report() {
    jq -r -L "$top/bench" "include \"papers\"; [$1] | markdown" "${@:2}" <"$name.json"
}

# table TITLE:MEASURE...: a row for each measure of each program, and a column for each variant.
table() {
    # shellcheck disable=SC2016 # these are jq's variables
    report 'comparison($ARGS.positional; $pass)' --arg pass "${pass:-timed}" --args "$@"
}

# ---- Adam's thesis ----

frames() {
    variant 'Cards, 4 KiB' barrier.scheme=cards barrier.card=4K
    variant 'Frames, 4 KiB' barrier.scheme=frames barrier.card=4K
    variant 'Cards, 512 B' barrier.scheme=cards barrier.card=512
    compare 4 -s preset=older-first -s barrier.count=true gcold:0.125 splay:0.1 cache:0.02
    table 'Words scanned:barrier_words_scanned' 'Finding roots:barrier_scan_ns'
}

# The thesis's heap of 250 MB. What it calls the window is what one collection condemns.
older_first_in_250m() {
    compare 4 -s preset=older-first -s heap.window=2M --heap 250M "$@" gcold:0.5 cache:0.05
    table 'Time in pauses:pause_ns'
}

card-size() {
    variant '4 KiB' barrier.card=4K
    variant '2 MiB' barrier.card=2M
    older_first_in_250m -s generations.0.increment=4M
}

window-size() {
    variant '24 MiB' generations.0.increment=24M
    variant '4 MiB' generations.0.increment=4M
    older_first_in_250m -s barrier.card=2M
}

large-objects() {
    variant 'None' large.threshold=window
    variant 'Above 5 KiB, presumed old' large.threshold=5K large.age=old
    variant 'Above 5 KiB, young' large.threshold=5K large.age=young
    compare 4 -s preset=older-first -s heap.window=512K --heap 96M buffers:0.25
    table Time:wall_ns Copied:copied_bytes
}

copy-order() {
    variant 'Breadth first' preset=semispace-bfs
    variant 'Depth first' preset=semispace-dfs
    compare 7 --heap 3x "${nine[@]}"
    table Time:wall_ns
}

pauses() {
    variant Older-first preset=older-first
    variant Semi-space preset=semispace-bfs
    compare 7 --heap 3x "${four[@]}"
    table 'Mean pause:mean_pause_ns' 'Longest pause:max_pause_ns'
}

marking() {
    variant Never mark.when=never
    variant 'Each round' mark.when=round
    variant 'On poor yield' mark.when=yield
    compare 7 -s preset=older-first "${four[@]}" graph:0.25
    table Time:wall_ns
    table 'Full collections:full_collections'
}

generations() {
    variant Older-first preset=older-first
    variant 'Generational older-first' preset=gof
    variant Generational preset=generational
    compare 7 "${four[@]}"
    table Time:wall_ns
}

# ---- The Compressor ----

# In lockstep, every compactor meets the same live objects.
compactors() {
    variant Compressor compactor.algorithm=compressor workers.parallel=1
    variant 'Lisp 2' compactor.algorithm=lisp2 workers.parallel=1
    variant Jonkers compactor.algorithm=jonkers workers.parallel=1
    variant Two-Finger compactor.algorithm=two-finger workers.parallel=1
    variant 'Compressor, two threads' compactor.algorithm=compressor workers.parallel=2
    compare 6 -s preset=throughput -s policy=lockstep -s pretenure=false \
        cache:0.04 warehouse:0.1 splay:0.2
    table 'One compaction:mean_compact_ns'
    report 'shares("Offset table"; "offset_share"; "Compressor")'
}

concurrent() {
    variant 'Stop the world' compactor.mode=stop-the-world
    variant Concurrent compactor.mode=concurrent
    variant 'Concurrent, one flip' compactor.mode=concurrent compactor.flips=whole
    compare 6 -s pretenure=false -s full.fragmentation=0% cache:0.05 warehouse:0.2
    table Time:wall_ns CPU:cpu_ns 'Worst stall:worst_stall_ns' Compactions:compactions \
        Markings:marks 'Mutators helping:help_ns'
}

traps() {
    variant '2 pages' compactor.pages_per_trap=2
    variant '8 pages' compactor.pages_per_trap=8
    variant '32 pages' compactor.pages_per_trap=32
    compare 1 --traced-runs "${RUNS:-6}" -s compactor.mode=concurrent -s pretenure=false \
        -s compactor.flips=whole -s full.fragmentation=0% warehouse:0.15
    pass=traced table 'One trap:mean_trap_ns' Traps:traps \
        'From the flip to the last move:mean_moving_ns' Time:wall_ns
}

# ---- For docs/barriers.md ----

# The tables grow with the windows in use, so each heap is filled.
tables() {
    local size heap
    for size in 256M:0.2 2560M:2; do
        heap=${size%:*}
        variant frames barrier.scheme=frames
        variant cards barrier.scheme=cards
        name=tables-$heap compare 1 -s heap.sizing=fixed --heap "$heap" "cache:${size#*:}"
    done
    jq -s '{results: map(.results[])}' tables-256M.json tables-2560M.json >"$name.json"
    report table_sizes
}

mutator_cost_of() {
    variant "$1" barrier.scheme="$1"
    compare 1 --barrier-runs "${RUNS:-6}" --heap 4x -s pretenure=false "${nine[@]}"
    report overheads
}

frames-cost() {
    mutator_cost_of frames
}

cards-cost() {
    mutator_cost_of cards
}

# ---- For docs/collectors.md ----

access_presets=(baker brooks replication sapphire multi-version pauseless)

# The baseline marks as those six do, and is compiled without their barriers.
every_collector() {
    local preset
    variant 'No barriers' preset=pauseless compactor.algorithm=compressor \
        compactor.mode=stop-the-world
    for preset in "${access_presets[@]}" mark-sweep renewal-older-first gof-compressor; do
        variant "$preset" "preset=$preset"
    done
}

collectors() {
    local preset
    every_collector
    name=collectors-small compare 5 --heap 4x "${nine[@]}"
    every_collector
    name=collectors-large compare 3 --heap 4x cache:0.25 window:0.3
    every_collector
    name=collectors-scheme compare 1 "$top"/bench/scheme/programs/*.scm
    jq -s '{small: .[0], large: .[1], scheme: .[2]}' collectors-{small,large,scheme}.json >"$name.json"
    report collector_costs
    report collector_stalls
    # shellcheck disable=SC2016 # it is Markdown
    printf '%s\n' '| Nanoseconds: the first time, and later | Load | Store | `elder_data` |' '|---|---|---|---|'
    for preset in gof-compressor "${access_presets[@]}"; do
        "$build/bench/accesses" "$preset"
    done
    echo
}

# ---- Commands ----

run_one() {
    local name=$1 variants=() began=$SECONDS
    mkdir -p "$results"
    (
        cd "$results"
        "$name" >"$name.new"
        mv "$name.new" "$name.md"
    )
    printf '## %s (%d s)\n\n' "$name" $((SECONDS - began))
    cat "$results/$name.md"
}

# Replaces the lines between <!-- NAME --> and <!-- end -->.
paste_one() {
    local page
    [[ -s $results/$1.md ]] || die "there is no result for $1; run it first"
    page=$(grep -lx -- "<!-- $1 -->" "$top"/docs/*.md) || die "no page has a place for $1"
    sed -i -e "/^<!-- $1 -->/,/^<!-- end -->/{/^<!--/!d}" -e "/^<!-- $1 -->/{G;r $results/$1.md" \
        -e '}' "$page"
}

die() {
    echo "papers.sh: $*" >&2
    exit 2
}

case ${1:-} in
run | paste) command=$1 && shift ;;
-h | --help) usage && exit ;;
*) usage >&2 && exit 2 ;;
esac
(($# > 0)) || set -- "${experiments[@]}"
for each; do
    [[ " ${experiments[*]} " == *" $each "* ]] || die "there is no experiment '$each'"
done
[[ $command == paste || -x $build/elder ]] || die "$build/elder is not built; ./dev build makes it"
for each; do
    "${command}_one" "$each"
done
