# A program on Elder under the host's tools: Valgrind, sanitizers, gdb, the loader and configure.
# shellcheck disable=SC2154,SC2086 # make sets the variables; compilers and flags are lists of words
# shellcheck disable=SC2030,SC2031 # debug sets output in the test that calls it

SUM="sum 37507500"

# link SOURCE PROGRAM [FLAG...]
link() {
    $CC -std=c23 -D_GNU_SOURCE -O1 -I"$top_srcdir/include" "$BATS_TEST_DIRNAME/$1" -o "$2" "${@:3}"
}

link_guest() {
    link guest.c "$@" -L"$top_builddir/.libs" -Wl,-rpath,"$top_builddir/.libs" -lelder
}

setup_file() {
    link_guest "$BATS_FILE_TMPDIR/guest"
}

setup() {
    cd "$BATS_FILE_TMPDIR" || return
}

each_preset() {
    ./guest presets
}

@test "Valgrind finds no error and no leak" {
    for options in preset=gof-compressor preset=throughput preset=gof debug.stress=3000; do
        ELDER_OPTIONS=$options run valgrind -q --log-file=log --leak-check=full \
            --error-exitcode=1 ./guest
        cat log
        [[ $status == 0 && $output == "$SUM, no traps" ]]
    done
}

@test "a freed window is poisoned, and under stress it cannot be read" {
    ulimit -c 0
    for preset in $(each_preset); do
        [[ $(ELDER_OPTIONS=$preset,debug.verify=true ./guest stale) == dbdbdbdbdbdbdbdb ]]
        ELDER_OPTIONS=$preset,debug.stress=1000 run ./guest stale
        [[ $status != 0 && $output == *"stale address"* ]]
    done
}

@test "AddressSanitizer reports a stale read, and nothing else, with the ordinary library" {
    link_guest sanitized -fsanitize=address
    export ASAN_OPTIONS=symbolize=0
    for preset in $(each_preset); do
        ELDER_OPTIONS=$preset,debug.verify=true run ./sanitized stale
        [[ $status != 0 && $output == *use-after-poison* ]]
    done
    # The guest waits for compactions, and mark-sweep makes none.
    for options in $(each_preset | grep -v mark-sweep) compactor.traps=mprotect,workers.background=0; do
        ELDER_OPTIONS=$options,debug.verify=true run ./sanitized
        [[ $status == 0 && $output == "$SUM"* ]]
    done
}

# debug OPTIONS [ARGUMENT...]
debug() {
    ELDER_OPTIONS=workers.background=0,$1 run gdb -nx -batch --readnever "${@:2}" -ex run ./guest
    echo "$output"
    [[ $output != *ptrace* ]] || skip "this process may not trace another"
}

@test "gdb stops at traps, but not in either of the documented ways" {
    debug compactor.traps=auto
    [[ $output == *"received signal SIG"* ]]
    debug compactor.mode=stop-the-world
    [[ $output == *"$SUM, no traps"*"exited normally"* ]]
    for traps in auto mprotect; do
        debug compactor.traps=$traps -ex 'handle SIGBUS SIGSEGV nostop noprint pass'
        [[ $output == *"$SUM, trapped"*"exited normally"* ]]
    done
}

# It is linked statically, since the other user may be unable to read the build directory.
@test "a set-user-ID program ignores the environment" {
    ((EUID == 0)) || skip "only root can give a program away"
    # shellcheck disable=SC2046 # a list of words
    link guest.c privileged "$top_builddir/.libs/libelder.a" $(pkg-config --libs libconfig) -pthread
    echo 'heap.max = 8M;' >small.conf
    [[ $(ELDER_CONFIG=small.conf ./privileged user) == "ordinary, 8 MiB" ]]
    [[ $(ELDER_OPTIONS=heap.max=9M ./privileged user) == "ordinary, 9 MiB" ]]
    chown nobody privileged
    chmod u+s privileged
    [[ $(./privileged user) == set-user-ID* ]] || skip "this file system ignores the bit"
    [[ $(ELDER_CONFIG=small.conf ./privileged user) == "set-user-ID, 32 MiB" ]]
    [[ $(ELDER_OPTIONS=heap.max=9M ./privileged user) == "set-user-ID, 32 MiB" ]]
}

@test "the host's handler still gets its faults after dlclose" {
    link unloader.c unloader -ldl
    ELDER_OPTIONS=heap.max=8M,compactor.mode=concurrent,compactor.traps=mprotect \
        ./unloader "$top_builddir/.libs/libelder.so"
}

@test "configure refuses a compiler for 32-bit pointers" {
    cd "$BATS_TEST_TMPDIR"
    run "$top_srcdir/configure" --quiet CFLAGS="-U__SIZEOF_POINTER__ -D__SIZEOF_POINTER__=4"
    [[ $status != 0 && $output == *"runs only on 64-bit little-endian Linux"* ]]
}
