# The elder-scheme command
# shellcheck disable=SC2154 # bats sets $stderr
load common

@test "programs load in turn, and standard input is theirs" {
    echo '(define n (read))' >first.scm
    echo '(display (* n (read)))' >second.scm
    [ "$(echo 6 7 | scheme first.scm second.scm)" = 42 ]
}

@test "with no program it prints each value, and goes on after an error" {
    run -1 --separate-stderr scheme <<<'(define x "a") x (car x) (values 1 2)'
    [ "$output" = $'"a"\n1\n2' ]
    [ "$stderr" = 'elder-scheme: error: car: not a pair: "a"' ]
    run -0 scheme <<<'1'
}

@test "an uncaught error says where, why and of what, after the output so far" {
    printf '(display "before ")\n(error "no good:" (list 1 "two"))\n(display "after")' >bad.scm
    run -1 scheme bad.scm
    [ "$output" = 'before bad.scm:2: error: no good: (1 "two")' ]
    run -1 scheme <<<"(raise 'odd)"
    [[ $output == *'uncaught exception: odd' ]]
    run -1 scheme absent.scm
    [[ $output == *'No such file or directory: "absent.scm"' ]]
}

@test "an uncaught exhaustion of the heap is reported" {
    echo "(define all '()) (do () (#f) (set! all (cons 0 all)))" >fill.scm
    run -1 scheme --set heap.max=16M fill.scm
    [ "$output" = 'fill.scm:1: error: out of memory' ]
}

@test "exit leaves its extents, flushes every port and sets the status" {
    run -3 scheme <<<'(define port (open-output-file "kept"))
        (dynamic-wind list (lambda () (exit 3)) (lambda () (write (quote left) port)))'
    [ "$(cat kept)" = left ]
    run -1 scheme <<<'(exit #f)'
    run -0 scheme <<<'(exit) (car 0)'
}

@test "input that cannot be read, or output that cannot be written, is a failure" {
    run -1 scheme <.
    [[ $output == *'Is a directory: "standard input"' ]]
    echo '(display 1)' >short.scm
    full() { scheme short.scm >/dev/full; }
    run -1 full
    [[ $output == *'standard output: No space left on device' ]]
}

@test "symbols keep their case, unless it is folded" {
    [ "$(scheme <<<"'Ab")" = Ab ]
    [ "$(scheme --fold-case <<<"'Ab")" = ab ]
}

@test "settings come from a file, and --set wins wherever it stands" {
    echo 'heap = { max = "64M"; };' >given.cfg
    ask="(heap-statistic 'max_bytes)"
    [ "$(scheme --config given.cfg <<<"$ask")" = $((64 << 20)) ]
    [ "$(scheme --set heap.max=32M --config given.cfg <<<"$ask")" = $((32 << 20)) ]
}

@test "bad options are refused with their cause" {
    run -2 scheme --set heap.max=plenty
    [[ $output == *plenty* ]]
    run -2 scheme --set heap.max
    [[ $output == *KEY=VALUE* ]]
    run -2 scheme --config absent.cfg
    [[ $output == *absent.cfg* ]]
    run -2 scheme --unknown
    [[ $output == *--unknown* ]]
    [[ $(scheme --help) == Usage:* && $(scheme --version) == 'elder-scheme '[0-9]* ]]
}

@test "arguments follow --, and are neither options nor programs" {
    echo '(define shared 1)' >first.scm
    echo '(write (command-line))' >last.scm
    [ "$(scheme first.scm last.scm -- a '' --help -- 'b c')" = '("last.scm" "a" "" "--help" "--" "b c")' ]
    [ "$(scheme last.scm --set preset=baker -- --set)" = '("last.scm" "--set")' ]
    [ "$(scheme last.scm --)" = '("last.scm")' ]
    [ "$(scheme first.scm last.scm)" = '("elder-scheme" "first.scm" "last.scm")' ]
    [ "$(scheme -- last.scm)" = '("elder-scheme" "last.scm")' ]
}

@test "a byte-order mark is skipped, and a line's end in a string is one character" {
    printf '\xef\xbb\xbf(write "a\r\nb\\\r\n  c\\r")\r\n' >windows.scm
    [ "$(scheme windows.scm)" = '"a\nbc\r"' ]
    [ "$(cat windows.scm windows.scm | scheme)" = '"a\nbc\r""a\nbc\r"' ]
    [ "$(scheme <<<'(include "windows.scm")')" = '"a\nbc\r"' ]
}
