# What the tests of the examples and the manual share. Each runs in an empty directory.
# shellcheck disable=SC2154 # make sets top_srcdir, and bats sets the rest

setup() {
    cd "$BATS_TEST_TMPDIR" || return
}

# split_code PAGE: writes the page's blocks of C, IR and configuration to block1, block2, ...
split_code() {
    rm -f block*
    awk '/^```/ { file = $0 ~ /^```(c|llvm|conf)$/ ? "block" ++count : ""; next }
         file != "" { print >file }' "$top_srcdir/$1"
}
