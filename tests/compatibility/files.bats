# The files that release 0.1.0 wrote still open whole, and its commands and flags are still accepted.
# shellcheck disable=SC2154 # make sets top_srcdir and top_builddir

load common

elder() {
    "$top_builddir/elder" "$@"
}

# Turns the output of `elder check` into a line "key = value" for each setting that is no comment.
settings() {
    awk '{ sub(/(^| +)#.*/, "") }
         $2 == "=" && $3 == "{" { group = $1 "." }
         $2 == "=" && $3 == "(" { list = $1 }
         $1 == "{" { group = list "." count++ "." }
         $1 ~ /^}/ { group = "" }
         $2 == "=" && /;$/ { $1 = group $1; print }' | sort
}

# keeps FILE CHECKED: today's reading of a file has every setting of the release's.
keeps() {
    echo "$1"
    settings <"$2" >stored
    grep -q '^generations\.0\.collect = ' stored
    elder check "$1" >output
    settings <output | comm -23 stored - | diff /dev/null -
}

# A line for each field of a JSON file, with its type. A null says nothing of the type. A measure
# has a ratio only in runs where it is not 0, so the fields inside measures are listed together.
fields() {
    jq -r 'paths as $path | ($path | map(strings // "[]") | join("/")) as $field
           | $field, (getpath($path) | values | "\($field): \(type)")' "$1" |
        sed 's|/measures/[^/]*/|/measures/*/|' | sort -u
}

# has_the_fields_of NAME: today's file of that name has every field of the stored one.
has_the_fields_of() {
    fields "$released/results/$1" >stored
    grep -q ': number$' stored
    fields "$1" | comm -23 stored - | diff /dev/null -
}

@test "the released presets open with every value kept" {
    for file in "$released"/presets/*.conf; do
        keeps "$file" "$released/checked/${file##*/}"
    done
}

@test "so does what the release's check printed, with every key set or not" {
    for file in "$released"/{checked,every-key}/*.conf; do
        keeps "$file" "$file"
    done
    (($(settings <"$released/every-key/unusual.conf" | wc -l) == 47))
}

@test "each key still takes each of its released words" {
    while read -r key words; do
        for word in $words; do
            echo "$key=$word"
            elder check --set preset=gof --set "$key=$word" >output
            settings <output | grep -qFx -e "$key = \"$word\";" -e "$key = $word;"
        done
    done <"$released/words.txt"
}

@test "the tables of the papers show every measure of stored results" {
    jq -r -L "$top_srcdir/bench" -f "$BATS_TEST_DIRNAME/cells.jq" "$released/results/compare.json" |
        diff "$released/results/cells.txt" -
}

@test "a comparison's results have every released field and column" {
    echo 'preset = "older-first";' >base.conf
    elder compare --runs 4 --vary barrier.scheme=frames,cards --heap 4M --config base.conf \
        --json compare.json --csv compare.csv cache:0.002
    jq -e '.format_version == 1' compare.json
    has_the_fields_of compare.json
    [[ $(head -n 1 compare.csv), == "$(<"$released/results/columns.csv")",* ]]
}

@test "a run's report and a heap's statistics have every released field" {
    elder run --json --scale 0.002 --set observe.statistics=statistics.json cache >run.json
    has_the_fields_of run.json
    has_the_fields_of statistics.json
}

# Flags are read in order, so --help succeeds only if the flag before it was accepted.
@test "each released command accepts each of its released flags" {
    echo 'preset = "gof";' >a.conf
    while read -r -a words; do
        command=("$top_builddir/${words[0]}")
        for word in "${words[@]:1}"; do
            if [[ $word == -* ]]; then
                echo "${command[*]} $word"
                "${command[@]}" "$word" --help >/dev/null
            else
                command+=("$word")
            fi
        done
        run "${command[@]}" --no-such-flag --help
        [[ $status != 0 ]]
    done <"$released/flags.txt"
}

@test "each released workload and allocator still runs" {
    for workload in gcbench binary-trees splay gcold window cache warehouse graph buffers; do
        elder run --scale 0.002 --heap 32M "$workload" >/dev/null
    done
    allocators=(elder malloc elder-{frames,cards,card-bits,card-words,buffer,hash})
    ! grep -q '^#define HAVE_BDWGC' "$top_builddir/build_config.h" || allocators+=(bdwgc{,-plain})
    ! grep -q '^#define HAVE_MIMALLOC' "$top_builddir/build_config.h" || allocators+=(mimalloc)
    for allocator in "${allocators[@]}"; do
        elder run --scale 0.002 --heap 32M --allocator "$allocator" gcbench >/dev/null
    done
    for allocator in elder-none elder-pages; do
        elder run --scale 0.002 --heap 32M --allocator "$allocator" --set preset=semispace-dfs gcbench
    done
}
