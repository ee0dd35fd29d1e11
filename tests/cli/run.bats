# The options and the report of elder run.
load common

small=(splay --scale 0.1)
MiB=$((1 << 20))

@test "the heap is a multiple of the live data, and the same for a peer" {
    reported '.heap_bytes / .peak_live_bytes | . > 2.4 and . < 2.6' "${small[@]}"
    reported '.heap_bytes / .peak_live_bytes | . > 5.9 and . < 6.1' "${small[@]}" --heap 6x
    [[ $(reported .statistics.max_bytes "${small[@]}") == \
        "$(reported .heap_bytes "${small[@]}" --allocator malloc)" ]]
}

@test "a config's heap.max wins over the default heap, and --heap over both" {
    echo 'heap = { max = "48M"; };' >heap.cfg
    reported ".statistics.max_bytes == 48 * $MiB" "${small[@]}" --config heap.cfg
    reported ".heap_bytes == 48 * $MiB" "${small[@]}" --config heap.cfg --allocator malloc
    reported ".heap_bytes == 40 * $MiB" "${small[@]}" --set heap.max=40M --config heap.cfg
    reported ".heap_bytes == 32 * $MiB" "${small[@]}" --heap 32M --config heap.cfg
}

@test "a heap smaller than the live data runs out of memory" {
    refuses 3 '*out of memory*' run splay --scale 0.5 --heap 0.5x
    refuses 3 '*out of memory*' run warehouse --scale 0.2 --heap 0.5x
}

@test "the report has times, memory, pauses and statistics" {
    reported '.wall_ns > 0 and .cpu_ns > 0 and .peak_rss_bytes > .peak_live_bytes
        and .statistics.collections > 0 and .pauses.p99_ns >= .pauses.p50_ns
        and .pauses.p50_ns > 0 and .steps == null' "${small[@]}"
}

@test "the text report gives units" {
    elder run "${small[@]}" --heap 32M >report.txt
    grep -Eq '^heap_bytes +32.00 MiB$' report.txt
    grep -Eq '^wall_ns +[0-9.]+ [mu]?s$' report.txt
    grep -Eq '^  collections +[1-9][0-9]*$' report.txt
}

@test "every step is timed, and pauses show as stalls" {
    reported '.steps.count == 70000 and .steps.worst_stall_ns >= .statistics.max_pause_ns
        and .steps.stalled_ns >= .statistics.pause_ns and .statistics.pause_ns > 0
        and .steps.mmu_100ms < 1' window --scale 0.01 --set preset=semispace-bfs
    reported '.steps.count == 3 * 15000' warehouse --scale 0.01 --threads 3
}

@test "a steady workload states its peak throughout, and the text leaves that out" {
    reported '[.live[].live_bytes] == [.peak_live_bytes, .peak_live_bytes]
        and .live[1].clock_ns - .live[0].clock_ns == .wall_ns
        and .end_rss_bytes > .peak_live_bytes and .steps.count == 10000' \
        server --scale 0.01 --allocator malloc
    elder run "${small[@]}" >report.txt
    grep -Eq '^end_rss_bytes +[0-9.]+ MiB$' report.txt
    run ! grep -q '^live' report.txt
}

@test "phases states its rise and fall, and its sleep is neither wall time nor a step" {
    # 2,000 records of 63 nodes, in a table; 80 are kept. The sleep is 150 ms.
    reported '[.live[].live_bytes] | first == 0 and max == 16008 + 2000 * 1512
        and last == 16008 + 80 * 1512' phases --scale 0.01
    reported '.live[-1].clock_ns - .live[0].clock_ns - .wall_ns >= 150e6
        and .steps.count == 2 * 6 * 2000 and .steps.stalled_ns <= 2 * .wall_ns
        and .live[-1].live_bytes == 2 * (16008 + 80 * 1512)' phases --scale 0.01 --threads 2
}

@test "with no heap.max, bdwgc sizes its own heap" {
    elder run --help | grep -q '^  bdwgc' || skip 'bdwgc is not built in'
    reported '.statistics.committed_bytes < 10 * .peak_live_bytes' "${small[@]}" --heap auto \
        --allocator bdwgc
}

@test "swaps change the forest, and each is two stores" {
    stores() {
        reported '"\(.checksum) \(.statistics.barrier_stores)"' gcold --scale 0.01 --swaps "$1" \
            --set preset=gof --set barrier.count=true
    }
    read -r calm_checksum calm_stores < <(stores 0)
    read -r busy_checksum busy_stores < <(stores 50)
    [[ $calm_checksum != "$busy_checksum" ]]
    ((busy_stores - calm_stores == 80 * 50 * 2))
}

@test "a Scheme program is run with its settings and its input, and reported" {
    echo '(collect-garbage) (display (* 2 (read))) (newline)' >double.scm
    elder run --heap 32M double.scm <<<21 >report.txt
    [[ $(head -n 1 report.txt) == 42 ]]
    reported '.heap_bytes == 33554432 and .statistics.full_collections == 1 and .wall_ns > 0' \
        --heap 32M double.scm <<<21
    echo '(car 1)' >wrong.scm
    refuses 1 '*not a pair*' run wrong.scm </dev/null
    refuses 2 '*--scale is only for*' run --scale 2 double.scm
    refuses 2 '*elder compare -- true*' run true
}
