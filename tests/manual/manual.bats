# The manual agrees with the headers and the examples.
# shellcheck disable=SC2154,SC2086 # make sets the variables; compilers and flags are lists of words

load common

guides=(docs/embedding.md docs/porting.md docs/jit.md docs/observing.md docs/policies.md)

# fast_paths.h is not for direct use.
public_headers() {
    find "$top_srcdir/include" -name '*.h' ! -name fast_paths.h -exec cat {} +
}

all_headers() {
    find "$top_srcdir/include" -name '*.h' -exec cat {} +
}

pages() {
    (cd "$top_srcdir" && cat "$@")
}

names() {
    grep -oE '\b(elder|ELDER)_[A-Za-z_]*[A-Za-z]\b' | sort -u
}

functions() {
    sed -n 's/^[A-Za-z][A-Za-z0-9_ ]* \**\(elder_[a-z_]*\)(.*/\1/p' | sort -u
}

unindented() {
    sed 's/^ *//' "$@"
}

@test "the API reference and elder(3) declare exactly the public functions" {
    public_headers | grep '^ELDER_\(API\|INLINE\)' | functions >declared
    grep -qx elder_alloc declared
    pages docs/api.md | functions | diff declared -
    functions <"$top_builddir/docs/man/elder.3" | diff declared -
}

@test "the reference's prototypes are those of the headers" {
    split_code docs/api.md
    (cd "$top_srcdir/include" && printf '#include <%s>\n' elder.h elder/*.h) | cat - block* >all.c
    $CC -std=c11 -Werror -fsyntax-only -I"$top_srcdir/include" all.c
}

@test "the headers compile as C++" {
    (cd "$top_srcdir/include" && printf '#include <%s>\n' elder.h elder/*.h) |
        $CXX -std=c++17 -Wall -Wextra -Wpedantic -Werror -fsyntax-only -I"$top_srcdir/include" -x c++ -
}

@test "the manual names nothing that the headers lack" {
    pages docs/api.md docs/man/elder.7 "${guides[@]}" | names | comm -23 - <(all_headers | names) >unknown
    diff /dev/null unknown
}

@test "the manual names every public constant" {
    public_headers | sed -n 's/^    \(ELDER_[A-Z_]*\)\(,\| =\).*/\1/p' | sort -u >constants
    grep -qx ELDER_COLLECT_FULL constants
    comm -23 constants <(pages docs/api.md "${guides[@]}" | names) | diff /dev/null -
}

@test "jit.md names every field of the description" {
    fields=$(sed -n '/^typedef struct/,/^}/p; /^}/q' "$top_srcdir/include/elder/jit.h" |
        sed -n 's|/\*.*||; s/)(.*/;/; /^    /p' | grep -oE '[a-z_]+[,;]' | tr -d ',;')
    [[ $fields == *cursor_at* ]]
    for field in $fields; do
        echo "$field"
        grep -qw "$field" "$top_srcdir/docs/jit.md"
    done
}

@test "the settings that the manual names exist" {
    pages docs/api.md docs/man/elder.7 "${guides[@]}" |
        grep -oE '\b(heap|roots|mark|full|compactor|barrier|debug|observe|large|workers)\.[a-z_]{3,}' |
        grep -v '\.md$' | sort -u >keys
    grep -qx debug.verify keys
    sed -n 's/^\.B //p' "$top_srcdir/docs/man/elder.conf.5" | sort -u | comm -23 keys - | diff /dev/null -
}

@test "the code in the guides is the examples' own" {
    examples=$(find "$top_srcdir/examples" -type f \( -name '*.c' -o -name '*.ll' -o -name '*.conf' \) \
        -exec cat {} + | unindented)
    for page in "${guides[@]}"; do
        split_code "$page"
        for block in block*; do
            echo "$page: $block"
            quoted=$(unindented "$block")
            [[ $examples == *"$quoted"* ]]
        done
    done
}

@test "elder(3) is valid roff" {
    command -v groff >/dev/null || skip "there is no groff"
    groff -man -ww -z "$top_builddir/docs/man/elder.3" 2>&1 | diff /dev/null -
}
