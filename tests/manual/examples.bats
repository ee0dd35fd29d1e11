# Every example builds, and does what the manual says.
# shellcheck disable=SC2154,SC2086 # make sets the variables; compilers and flags are lists of words

load common

# link COMPILER ARGUMENT...: makes ./program.
link() {
    "$@" $SANITIZER_CFLAGS -O2 -I"$top_srcdir/include" -L"$top_builddir/.libs" \
        -Wl,-rpath,"$top_builddir/.libs" -lelder -o program
}

ACCESS_PRESETS=(baker brooks replication sapphire multi-version pauseless)

# prints_under OPTIONS OUTPUT COMMAND...
prints_under() {
    ELDER_OPTIONS=$1 run "${@:3}"
    echo "$1: status $status, output '$output'"
    [[ $status == 0 && $output == "$2" ]]
}

# prints_everywhere OUTPUT COMMAND...: with each preset that needs no access barriers, and with
# concurrent compaction.
prints_everywhere() {
    local file preset
    prints_under compactor.mode=concurrent "$@" || return
    for file in "$top_srcdir"/config/presets/*.conf; do
        preset=$(basename "$file" .conf)
        [[ " ${ACCESS_PRESETS[*]} " == *" $preset "* ]] || prints_under "preset=$preset" "$@" || return
    done
}

# prints_opted_in OUTPUT EXAMPLE: with each of the others.
prints_opted_in() {
    local preset
    link $CC -D_GNU_SOURCE -DELDER_ACCESS_BARRIERS -pthread "$top_srcdir/examples/$2.c" || return
    for preset in "${ACCESS_PRESETS[@]}"; do
        prints_under "preset=$preset" "$1" ./program || return
    done
}

stressed() {
    ELDER_OPTIONS=debug.verify=true,debug.stress=1 "$@"
}

example() {
    "$top_builddir/examples/$1" "${@:2}"
}

@test "the README's first C block is hello.c, and it runs" {
    awk '/^```/ && inside { exit } inside; /^```c$/ { inside = 1 }' "$top_srcdir/README.md" >hello.c
    cmp hello.c "$top_srcdir/examples/hello.c"
    link $CC -std=c11 -Wall -Wextra -Wpedantic -Wconversion -Werror hello.c
    prints_everywhere 500000500000 ./program
    prints_opted_in 500000500000 hello
}

@test "a bad file in the environment is reported by any program" {
    ELDER_OPTIONS=observe.trace=missing/trace run example threads
    [[ $status == 1 ]]
    [[ $output == 'observe.trace: cannot write to "missing/trace": No such file or directory' ]]
}

@test "policy.c is under 60 lines, and its config file selects it" {
    (($(wc -l <"$top_srcdir/examples/policy.c") < 60))
    [[ $(example policy "$top_srcdir/examples/policy.conf") == "40 pauses, 5 compactions" ]]
    [[ $(example policy "$top_srcdir/config/presets/throughput.conf") == *", 0 compactions" ]]
}

@test "stack_machine.c" {
    prints_everywhere $'out of memory\n5000050000' example stack_machine
    prints_opted_in $'out of memory\n5000050000' stack_machine
}

@test "threads.c" {
    prints_everywhere 400000 example threads
    prints_opted_in 400000 threads
}

@test "fibers.c" {
    prints_everywhere "the fibers counted to 5500000, and 100000 stacks were freed" example fibers
}

@test "lisp.c" {
    prints_everywhere 65535 example lisp '
        (define (tree n) (if (< n 1) () (cons (tree (- n 1)) (tree (- n 1)))))
        (define (size t) (if (null? t) 0 (+ 1 (+ (size (car t)) (size (cdr t))))))
        (size (tree 16))'
    [[ $(example lisp '((lambda (f) (f (quote a) 1)) cons)') == "(a . 1)" ]]
    run example lisp '(car 1'
    [[ $status == 1 && $output == "lisp: the parentheses do not match" ]]
}

@test "resources.c" {
    prints_everywhere "freed 200 images" example resources
}

@test "leak.c prints what the manual shows" {
    shown=$(sed -n '/^module: /,/^the observer saw/p' "$top_srcdir/docs/observing.md")
    prints_everywhere "$shown" example leak
}

@test "mistake.c is caught only with the debug settings, and its mending passes" {
    example mistake
    ulimit -c 0
    run stressed example mistake
    [[ $status != 0 && $output == *"of kind 7: slot 0 holds"*"without a root?"* ]]
    [[ $(stressed example mistake mended) == "10 boxes" ]]
}

@test "the examples keep the safepoint rules" {
    stressed example resources
    stressed example leak
    stressed example fibers 20
}

@test "LLVM's stack maps hold the roots of trees.ll, derived pointers among them" {
    [[ $(uname -m) == x86_64 ]] || skip "the example walks x86-64's frames"
    llvm=$top_srcdir/examples/llvm
    "opt-$LLVM_VERSION" -passes=rewrite-statepoints-for-gc "$llvm/trees.ll" -o trees.bc
    for level in -O0 -O2; do
        "llc-$LLVM_VERSION" $level -filetype=obj trees.bc -o trees.o
        link $CC -no-pie trees.o "$llvm/runtime.c" "$llvm/stack_maps.c"
        [[ $(stressed ./program 8) == "255 nodes" ]]
    done
    prints_everywhere "1048575 nodes" ./program 20
}

@test "LLVM's shadow stack holds roots too" {
    "clang-$LLVM_VERSION" -O2 -fPIC -Wno-override-module -c "$top_srcdir/tests/jit/shadow_stack.ll"
    link $CC -std=c23 shadow_stack.o "$top_srcdir/tests/jit/shadow_stack.c"
    [[ $(stressed ./program 8) == "255 nodes" ]]
    prints_everywhere "1048575 nodes" ./program 20
}

@test "the library has its probes" {
    grep -q '^#define HAVE_SYS_SDT_H' "$top_builddir/build_config.h" || skip "there is no sys/sdt.h"
    probes=$(readelf --notes "$top_builddir/.libs/libelder.so" |
        awk '$1 == "Provider:" { ours = $2 == "elder" } ours && $1 == "Name:" { print $2 }' |
        sort -u | xargs)
    [[ $probes == "collected pause_began pause_ended phase_began" ]]
}
