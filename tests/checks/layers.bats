# The check of the layers, on small made-up trees.
# shellcheck disable=SC2154 # bats sets the variables

rows=(include framework/{base,traps,memory,runtime,collection,api,observation} barriers config)

# put FILE HEADER...: adds includes to a file.
put() {
    mkdir -p "${1%/*}"
    touch "$1"
    local header
    for header in "${@:2}"; do
        echo "#include \"$header\"" >>"$1"
    done
}

setup() {
    cd "$BATS_TEST_TMPDIR" || return
    for folder in "${rows[@]}" collectors policies; do
        put "$folder/a.h"
    done
}

accepted() {
    "$BATS_TEST_DIRNAME/layers.sh" .
}

# refused LINE...: the check fails, and prints just these lines.
refused() {
    local result=0
    accepted 2>complaints || result=$?
    printf '%s\n' "$@" | diff - complaints
    ((result == 1))
}

@test "includes that run down are accepted" {
    for ((row = 1; row < ${#rows[@]}; row++)); do
        put "${rows[row]}/a.h" "${rows[row - 1]}/a.h"
        put "${rows[row]}/a.c" "${rows[row]}/a.h" build_config.h
    done
    put collectors/mark/a.h collectors/a.h framework/observation/a.h
    put config/text/a.h collectors/mark/a.h policies/a.h
    put config/a.c config/text/a.h
    printf '#include <%s>\n' a.h stdio.h >>framework/base/a.c
    accepted
}

@test "an include must name its folder from the top" {
    put tests/a.h
    for header in a.h ../base/a.h base/a.h framework/api/../base/a.h tests/a.h; do
        rm -f framework/api/b.c
        put framework/api/b.c "$header"
        refused "framework/api/b.c:1: #include \"$header\" does not name a file of the library from the top"
    done
}

@test "no row includes the one above it" {
    for ((row = 1; row < ${#rows[@]}; row++)); do
        low=${rows[row - 1]} high=${rows[row]}
        put "$low/b.c" "$high/a.h"
        refused "$low/b.c:1: #include \"$high/a.h\" goes against the layers: $low may not include $high"
        rm "$low/b.c"
    done
}

@test "angle brackets do not hide an include" {
    echo '#  include <config/a.h>' >policies/b.c
    refused 'policies/b.c:1: #include <config/a.h> goes against the layers: policies may not include config'
}

@test "policies, collectors and barriers do not include each other" {
    for from in policies collectors barriers; do
        for to in policies collectors barriers; do
            [[ $from != "$to" ]] || continue
            put "$from/sub/b.c" "$to/a.h"
            refused "$from/sub/b.c:1: #include \"$to/a.h\" goes against the layers: $from may not include $to"
            rm "$from/sub/b.c"
        done
    done
}

@test "a new folder of the framework needs a row" {
    put framework/attic/a.h
    refused 'framework/attic/a.h is in no layer'
}

@test "folders may not form a circle" {
    put collectors/b.c collectors/mark/a.h
    put collectors/mark/a.h collectors/a.h
    refused 'folders form a circle: collectors -> collectors/mark -> collectors' \
        '    collectors/b.c:1: #include "collectors/mark/a.h"' \
        '    collectors/mark/a.h:1: #include "collectors/a.h"'
}

@test "modules may not form a circle, though their files form none" {
    put config/a.c config/a.h config/b.h
    put config/b.h config/c.h
    put config/c.h
    accepted
    put config/c.c config/c.h config/a.h
    refused 'modules form a circle: config/a -> config/b -> config/c -> config/a' \
        '    config/a.c:2: #include "config/b.h"' '    config/b.h:1: #include "config/c.h"' \
        '    config/c.c:2: #include "config/a.h"'
}

@test "the lowest layers do not name the heap, but for the fault handler" {
    echo 'elder_heap *heap;' | tee framework/traps/faults.{c,h} >framework/runtime/a.h
    echo '/* See elder_heap_new. */' >framework/memory/a.h
    accepted
    echo 'elder_heap *heap;' | tee framework/{base,traps}/b.h >framework/memory/faults.c
    refused 'framework/base/b.h:1: framework/base may not name elder_heap' \
        'framework/memory/faults.c:1: framework/memory may not name elder_heap' \
        'framework/traps/b.h:1: framework/traps may not name elder_heap'
}

@test "a folder has at most 32 files, besides its subfolders and what a build leaves" {
    touch barriers/{1..31}.c barriers/{1.o,1.lo,.dirstamp}
    put barriers/more/a.h
    accepted
    touch barriers/notes.txt
    refused 'barriers has more than 32 files'
}
