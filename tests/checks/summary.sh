#!/bin/bash
# Sums up the logs that `make check` left in a build directory, and names each skip and its reason.
#
# It counts cases: those of a cmocka program, and those of a bats file. Any other test is one case.
# A program that fails or skips outside its cases counts as one more.
set -euo pipefail

if [[ $# != 1 ]]; then
    echo "Usage: summary.sh BUILD-DIRECTORY" >&2
    exit 2
fi
cd "$1"

find . -name '*.trs' | LC_ALL=C sort | awk '
function skip(test, name, reason) {
    printf "Skipped: %s | %s | %s\n", test, name, reason == "" ? "no reason given" : reason
    skipped++
}

function after_match(line) {
    return substr(line, RSTART + RLENGTH)
}

# The TAP driver writes a line such as "SKIP: FILE 3 NAME # SKIP REASON" for each skip.
function read_tap(test,    line, name) {
    while ((getline line <(test ".log")) > 0) {
        if (!sub(/^SKIP: [^ ]*\.bats *([0-9]+ )?/, "", line))
            continue
        if (match(line, / *# SKIP */))
            skip(test, substr(line, 1, RSTART - 1), after_match(line))
        else
            skip(test, "-", substr(line, 3))
    }
}

# cmocka repeats the names of failed and skipped cases at its end, where no case is running.
# The last line of a log is that of the driver. A test that exits with 77 says why just before it.
function read_program(test, result,    line, running, reason, cases, failures, last, before_last) {
    while ((getline line <(test ".log")) > 0) {
        before_last = last
        last = line
        if (match(line, /\[ RUN      \] /)) {
            running = after_match(line)
            reason = ""
        } else if (running == "") {
            continue
        } else if (match(line, /skipped: /)) {
            reason = after_match(line)
        } else if (line ~ /\[(       OK |  FAILED  |  SKIPPED )\] /) {
            if (line ~ /\[  SKIPPED \] /)
                skip(test, running, reason)
            else if (line ~ /\[  FAILED  \] /)
                failures++
            else
                passed++
            cases++
            running = ""
        }
    }
    failed += failures
    if (result == "SKIP") {
        sub(/^skipped: /, "", before_last)
        skip(test, running == "" ? "-" : running, before_last)
    } else if (result ~ /^(PASS|XFAIL)$/) {
        passed += cases == 0
    } else {
        failed += failures == 0
    }
}

{
    test = substr($0, 3, length($0) - length("./.trs"))
    passes = failures = errors = 0
    while ((getline line <$0) > 0) {
        if (sub(/^:test-result: /, "", line)) {
            result = line
            passes += result ~ /^(PASS|XFAIL)$/
            failures += result ~ /^(FAIL|XPASS)$/
            errors += result == "ERROR"
        }
    }
    # Only the TAP driver names a .bats file in a result.
    is_tap = 0
    while ((getline line <(test ".log")) > 0)
        is_tap = is_tap || line ~ /^[A-Z]+: [^ ]*\.bats( |$)/
    close(test ".log")
    if (is_tap) {
        passed += passes
        # The driver adds an error for the exit status of a file in which a case failed.
        failed += (failures > 0 ? failures : errors > 0)
        read_tap(test)
    } else {
        read_program(test, result)
    }
    close(test ".log")
    close($0)
}

END { printf "%d passed, %d failed, %d skipped\n", passed, failed, skipped }'
