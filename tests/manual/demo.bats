# What `./dev demo` prints, in a tree whose build and laboratory are mocks.
# shellcheck disable=SC2154,SC2016 # make sets top_srcdir; the mocks expand their own variables

# mock PROGRAM LINE...
mock() {
    printf '%s\n' '#!/bin/sh' "${@:2}" >"$1"
    chmod +x "$1"
}

setup() {
    cd "$BATS_TEST_TMPDIR" || return
    mkdir bin build build-aux
    cp "$top_srcdir/dev" .
    mock configure 'touch Makefile'
    mock bin/dpkg-query 'printf "ii "'
    mock bin/make 'seq -f "  CC       file%g.o" 250' 'echo "last words" >&2' 'exit "$MAKE_STATUS"'
    mock build/elder 'echo "elder $*"'
    PATH=$PWD/bin:$PATH
    unset BUILD
}

@test "the demo shows progress, and keeps the compiler's lines in a log" {
    MAKE_STATUS=0 run ./dev demo
    [[ $status == 0 && $output == *"200 files compiled"*"elder compare"*bdwgc*fragments ]]
    [[ $output != *file1.o* && $(grep -c CC build/build.log) == 250 ]]
}

@test "a build that fails shows its log, and nothing is measured" {
    MAKE_STATUS=2 run ./dev demo
    [[ $status != 0 && $output == *file1.o*"last words"*"the build failed" ]]
    [[ $output != *"elder compare"* ]]
}
