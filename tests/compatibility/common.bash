# What the tests of compatibility share. Each runs in an empty directory.
#
# The folder 0.1.0 stands for what users of that release have. Nothing in it is ever edited: if a
# test here fails, the product must change. A later release gets a folder of its own.
# shellcheck disable=SC2154,SC2034 # make sets top_srcdir, bats sets the rest, and the tests use this

released=$top_srcdir/tests/compatibility/0.1.0

setup() {
    cd "$BATS_TEST_TMPDIR" || return
}
