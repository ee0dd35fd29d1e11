# What `make install` left, as an embedder sees it. `make installcheck` runs this, and so does
# `make distcheck`, which installs the tarball into an empty prefix.
# shellcheck disable=SC2046,SC2086 # compilers and their flags are lists of words

setup() {
    cd "$BATS_TEST_TMPDIR" || return
    cp "$BATS_TEST_DIRNAME/outsider.c" .
    strict="-O2 -Wall -Wextra -Wpedantic -Wconversion -Wshadow -Werror"
    libdir=$(pkg-config --variable=libdir elder)
}

needed() {
    readelf --dynamic "$1" | sed -n 's/.*(NEEDED).*\[\(.*\)\]/\1/p'
}

link_shared() {
    "$@" $strict outsider.c $(pkg-config --cflags --libs elder) -o outsider
    needed outsider | grep -q '^libelder\.so\.'
    [[ $(LD_LIBRARY_PATH=$libdir ./outsider) == 499500 ]]
}

link_static() {
    "$@" $strict -static outsider.c $(pkg-config --static --cflags --libs elder) -o outsider
    [[ -z $(needed outsider) ]]
    [[ $(./outsider) == 499500 ]]
}

defines_only_public_names() {
    nm --defined-only --extern-only --portability "$@" | awk 'NF > 1 { print $1 }' >names.txt
    grep -qx elder_attach names.txt
    run grep -v '^elder_' names.txt
    [[ -z $output ]]
}

@test "C11, shared" {
    link_shared $CC -std=c11
}

@test "C11, static" {
    link_static $CC -std=c11
}

@test "C++17, shared" {
    link_shared $CXX -std=c++17 -x c++
}

@test "C++17, static" {
    link_static $CXX -std=c++17 -x c++
}

@test "the shared library exports only elder_ names" {
    defines_only_public_names --dynamic "$libdir/libelder.so"
}

@test "the static library exports only elder_ names" {
    defines_only_public_names "$libdir/libelder.a"
}

@test "the library needs only libc, with its loader, and libconfig" {
    [[ $(needed "$libdir/libelder.so" | grep -v '^ld-linux' | cut -d . -f 1 | sort | xargs) == \
        "libc libconfig" ]]
}

@test "the elder program runs on the installed library" {
    needed "${bindir:?}/elder" | grep -q '^libelder\.so\.'
    LD_LIBRARY_PATH=$libdir "$bindir/elder" run gcbench --scale 0.1 | grep -q '^checksum'
}
