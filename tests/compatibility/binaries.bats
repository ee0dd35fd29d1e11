# Programs and binaries of release 0.1.0 work with today's library.
# shellcheck disable=SC2154,SC2086 # make sets the variables; compilers and flags are lists of words

load common

# build PROGRAM HEADERS [FLAG...]
build() {
    $CC -std=c11 -D_GNU_SOURCE -O1 -pthread $SANITIZER_CFLAGS -I"$2" "${@:3}" \
        "$released"/{program,emitted}.c -o "$1" \
        -L"$top_builddir/.libs" -Wl,-rpath,"$top_builddir/.libs" -lelder
}

setup_file() {
    build "$BATS_FILE_TMPDIR/old" "$released/include"
}

# play OPTIONS [STATISTIC=LEAST...]: runs $program, or else the one that suits any scheme.
play() {
    echo "$*"
    ELDER_OPTIONS=$1 "${program:-$BATS_FILE_TMPDIR/old}" collections=10 "${@:2}" >said
    grep -q '^the model holds' said
}

# changed FILE SED-SCRIPT: compares the released record with a copy that has that change.
changed() {
    mkdir -p copy
    cat "$released/abi/library.abi" >copy/library.abi
    cat "$released/abi/headers.abi" >copy/headers.abi
    sed -i "$2" "copy/$1.abi"
    ! cmp -s {copy,"$released/abi"}/"$1.abi" || return 2
    "$BATS_TEST_DIRNAME/additions.sh" "$released/abi" copy
}

public_names() {
    find "$1" -name '*.h' ! -name fast_paths.h -exec sed -n \
        -e 's/^#define \(ELDER_[A-Z_]*\).*/\1/p' \
        -e 's/^ELDER_\(API\|INLINE\) [^(]*\b\(elder_[a-z_]*\)(.*/\2/p' {} + | sort -u
}

concurrent=preset=gof-compressor,policy=own,compactor.mode=concurrent

@test "the released files have not been edited" {
    (cd "$released" && find . -type f | LC_ALL=C sort | xargs sha256sum) | diff "$released.sha256" -
}

@test "the soname is the released one" {
    objdump -p "$top_builddir/.libs/libelder.so" | grep -x ' *SONAME *libelder\.so\.0'
}

# ./dev abi checks that the record is that of the library.
@test "the recorded ABI only adds to the released one" {
    "$BATS_TEST_DIRNAME/additions.sh" "$released/abi" "$top_srcdir/tests/abi"
}

@test "that comparison allows a struct with a size to grow, and no change" {
    changed headers "/class-decl name='elder_policy'/s/'320'/'384'/"
    while read -r file name script; do
        run changed "$file" "$script"
        echo "$script: $output"
        [[ $status == 1 && $output == *"$name"* ]]
    done <<'END'
library soname s/libelder.so.0/libelder.so.1/
library elder_pin /elf-symbol name='elder_pin'/d
library elder_hash /function-decl name='elder_hash'/{n;d}
headers ELDER_LAYOUT /'ELDER_LAYOUT'/s/'1'/'2'/
headers elder_error /class-decl name='elder_error'/s/'4128'/'4160'/
headers elder_mutator_head.stop /var-decl name='stop'/s/type-id='/&0/
headers elder_mutator_head.limit s/offset-in-bits='64'/offset-in-bits='72'/
END
}

@test "the headers have every released function and macro" {
    public_names "$released/include" >names
    grep -qx elder_store names
    public_names "$top_srcdir/include" | comm -23 names - | diff /dev/null -
}

@test "the old source works with today's headers" {
    build new "$top_srcdir/include" -Wall -Wextra -Werror -Wno-missing-field-initializers
    program=./new play $concurrent cycles=3
}

@test "the old binary runs under each released preset" {
    for preset in "$released"/presets/*.conf; do
        play "preset=$(basename "$preset" .conf),debug.verify=true"
    done
}

@test "it runs under each barrier scheme, while marking is concurrent" {
    for scheme in frames cards{,\,barrier.conditional=true} card-bits card-words buffer hash pages \
        frames,barrier.count=true; do
        play $concurrent,barrier.scheme=$scheme cycles=3
    done
}

@test "it runs under its own policy, and meets the traps of a concurrent compaction" {
    for traps in auto mprotect; do
        play $concurrent,compactor.traps=$traps,workers.background=0 compactions=3 traps=10
        grep -q 'its own policy' said
    done
}

@test "an old binary with a scheme compiled in runs under that scheme" {
    for scheme in frames cards card-bits card-words buffer hash pages; do
        constant=${scheme^^}
        build $scheme "$released/include" -DELDER_BARRIER=ELDER_BARRIER_${constant/-/_}
        program=./$scheme play $concurrent,barrier.scheme=$scheme cycles=3
    done
}

@test "an old binary with no barrier runs where none is needed" {
    build none "$released/include" -DELDER_BARRIER=ELDER_BARRIER_NONE
    program=./none play preset=semispace-dfs
    program=./none play preset=throughput,barrier.scheme=pages
}

@test "the program fails if its headers and the library disagree about the barrier" {
    cp -r --no-preserve=mode "$released/include" wrong
    sed -i 's/RELAXED) <$/RELAXED) >/' wrong/elder/fast_paths.h
    build wrong/program wrong
    ELDER_OPTIONS=preset=generational,debug.verify=true run wrong/program
    echo "$output"
    [[ $status != 0 && $output == *barrier* ]]
}
