# With no settings, the interpreter's heap is in proportion to its live data
# shellcheck disable=SC2154 # common.bash and make set these variables
load common

# recursions_stay_small PRESET: the heap's peak is under three times the live data and 48 MiB.
recursions_stay_small() {
    cat >deep.scm <<'END'
(define (count-up from to)
  (if (= from to) '() (cons from (count-up (+ from 1) to))))
(define (sum numbers)
  (if (null? numbers) 0 (+ (car numbers) (sum (cdr numbers)))))
(define (repeat times total)
  (if (= times 0) total (repeat (- times 1) (+ total (sum (count-up 0 45000))))))
(display (repeat 100 0))
(display " ")
(display (heap-statistic 'peak_committed_bytes))
(newline)
END
    scheme --set "preset=$1" deep.scm >figures
    read -r total peak <figures
    live=$((3 << 20))
    echo "footprint: $((peak >> 20)) MiB"
    [ "$total" = $((100 * 45000 * 44999 / 2)) ]
    [ "$peak" -le $((3 * live + (48 << 20))) ]
}

@test "deep recursions take little memory under the default preset" {
    recursions_stay_small gof-compressor
}

@test "deep recursions take little memory under throughput" {
    recursions_stay_small throughput
}
