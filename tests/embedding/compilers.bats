# What compilers make of structs, and of an interpreter that declares no roots.
# shellcheck disable=SC2154,SC2086 # make sets the variables; compilers and flags are lists of words

setup() {
    cd "$BATS_TEST_TMPDIR" || return
    clang=clang-$LLVM_VERSION
    compilers=({gcc,"$clang"}" -std=c11" {g++,"clang++-$LLVM_VERSION"}" -std=c++17 -x c++")
}

layouts() {
    "$@" -O2 -Wall -Wextra -Wpedantic -Wconversion -Werror -I"$top_srcdir/include" \
        -c "$BATS_TEST_DIRNAME/layouts.c"
}

instructions() {
    objdump -d --no-show-raw-insn "$1" | awk '/^ +[0-9a-f]+:/ && !/nop|xchg/' | wc -l
}

@test "fields by name take no more instructions than slots by index" {
    for compiler in "${compilers[@]}"; do
        layouts $compiler -o named.o
        layouts $compiler -o indexed.o -DBY_INDEX
        echo "$compiler: $(instructions named.o) and $(instructions indexed.o)"
        (($(instructions named.o) <= $(instructions indexed.o) && $(instructions named.o) > 20))
    done
}

@test "a wrong layout or a wrong access does not compile" {
    while IFS='|' read -r mistake message; do
        for compiler in "${compilers[@]::3}"; do
            [[ $compiler != g++* || $message != assign* ]] || continue
            run layouts $compiler -DMISTAKE="$mistake"
            echo "$compiler, $mistake: $output"
            [[ $status != 0 && $output == *$message* ]]
        done
    done <<'END'
(void)ELDER_NEW(self, struct late, 0)|the references must come first
(void)ELDER_NEW(self, struct narrow, 0)|must be a pointer or an elder_value
(void)ELDER_NEW(self, struct wide, 0)|aligned to more than 16
ELDER_SET(self, pair, odd, 0)|must be a pointer or an elder_value
ELDER_SET(self, pair, misplaced, 0)|misplaced
ELDER_SET(self, pair, rest, (struct late *)0)|late
pair->rest = list|rest
*pair = *list|assign
END
}

@test "the interpreter finds its roots at each level of optimisation, and under AddressSanitizer" {
    builds=("$CC $SANITIZER_CFLAGS -O2")
    [[ -n $SANITIZER_CFLAGS ]] ||
        builds+=("gcc -O0" "gcc -O3" "$clang -O2" "gcc -O2 -fsanitize=address" "$clang -O1 -fsanitize=address")
    export ASAN_OPTIONS=detect_stack_use_after_return=1
    program='(define (build n) (if (< n 1) (quote ()) (cons (cons n n) (build (- n 1)))))
        (define (sum list) (if (null? list) 0 (+ (car (car list)) (sum (cdr list)))))
        (sum (build 40))'
    for build in "${builds[@]}"; do
        echo "$build"
        $build -std=c11 -I"$top_srcdir/include" "$top_srcdir/examples/lisp.c" -o lisp \
            -L"$top_builddir/.libs" -Wl,-rpath,"$top_builddir/.libs" -lelder
        [[ $(ELDER_OPTIONS=debug.stress=1,debug.verify=true ./lisp "$program") == 820 ]]
    done
    ulimit -c 0
    ELDER_OPTIONS=debug.stress=1,roots.conservative=false run ./lisp "$program"
    [[ $status != 0 && $output == *"stale address"* ]]
}
