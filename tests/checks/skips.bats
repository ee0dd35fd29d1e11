# Every skip is counted and named, and CI fails on one that it does not expect.
# shellcheck disable=SC2154 # make sets top_srcdir and top_builddir, and bats sets the rest

setup() {
    cd "$BATS_TEST_TMPDIR" || return
    skipper=$top_builddir/tests/checks/skipper
}

# drive NAME COMMAND...: runs a test as `make check` does.
drive() {
    local driver=test-driver base=${1%.*}
    [[ $1 != *.bats ]] || driver=tap-driver.sh
    sh "$top_srcdir/build-aux/$driver" --test-name "$1" --log-file "$base.log" \
        --trs-file "$base.trs" -- "${@:2}"
}

# drive_bats NAME BODY...: the same for a bats file with a case for each body.
drive_bats() {
    local body count=0
    for body in "${@:2}"; do
        echo "@test \"case $((++count))\" { $body; }"
    done >"$1"
    drive "$1" "$BATS_ROOT/bin/bats" --tap "$1"
}

summary_is() {
    "$BATS_TEST_DIRNAME/summary.sh" . | diff - <(printf '%s\n' "$@")
}

# check STEP ENTRY...: checks the file `output` against a list of those entries.
check() {
    printf '%s\n' '# A comment.' '' "${@:2}" >list
    "$BATS_TEST_DIRNAME/skips.sh" list "$1" output
}

@test "the cases of a cmocka program are counted one by one" {
    drive program "$skipper"
    summary_is 'Skipped: program | skips_with_a_reason(phase=new) | there is no moon' \
        'Skipped: program | skips_with_a_reason(phase=old) | there is no moon' \
        'Skipped: program | skips_without_one() | no reason given' \
        '1 passed, 1 failed, 3 skipped'
}

@test "so are those of a bats file" {
    drive_bats script.bats true 'skip "there is no sun"' false skip true
    summary_is 'Skipped: script | case 2 | there is no sun' \
        'Skipped: script | case 4 | no reason given' '2 passed, 1 failed, 2 skipped'
}

@test "a bats file that cannot be run counts as a failure" {
    drive broken.bats false
    summary_is '0 passed, 1 failed, 0 skipped'
}

@test "any other test is one case" {
    drive good.sh true
    drive bad.sh false
    drive absent.sh sh -c 'echo looking; echo there is no star >&2; exit 77'
    drive silent.sh sh -c 'exit 77'
    summary_is 'Skipped: absent | - | there is no star' 'Skipped: silent | - | no reason given' \
        '1 passed, 1 failed, 2 skipped'
}

@test "a program that fails after its cases have passed counts as a failure" {
    drive program sh -c "'$skipper' 'passes*'; exit 1"
    summary_is '1 passed, 1 failed, 0 skipped'
}

@test "a skip is expected only with its own step, test, case and reason" {
    drive program "$skipper" 'skips_with_a*'
    "$BATS_TEST_DIRNAME/summary.sh" . >output
    check gcc 'asan gcc | program | skips_with_a_reason(*) | there is no moon'
    for entry in '' 'asan | program | skips_with_a_reason(*) | there is no moon' \
        'gcc | another | skips_with_a_reason(*) | there is no moon' \
        'gcc | program | skips_with_a_reason(phase=new) | there is no moon' \
        'gcc | program | skips_with_a_reason(*) | there is no sun'; do
        run check gcc "$entry"
        [[ $status == 1 ]]
        [[ $output == *'gcc | program | skips_with_a_reason(phase=old) | there is no moon' ]]
    done
}

@test "a step with no skips needs no entry" {
    drive program "$skipper" 'passes*'
    "$BATS_TEST_DIRNAME/summary.sh" . >output
    check gcc
}

@test "a skip among the tests of the installation is seen too" {
    drive_bats installed.bats 'skip "there is no sun"'
    cp installed.log output
    check dist 'dist | installcheck | case 1 | there is no sun'
    run check dist
    [[ $status == 1 ]]
}
