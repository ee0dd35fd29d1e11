# Each workload checks its own result; here all allocators and presets must agree on it.
load common

presets=(gof-compressor throughput semispace-bfs semispace-dfs generational older-first gof
    mark-sweep renewal-older-first baker brooks replication sapphire multi-version pauseless)

# In a shorter game the workloads share the presets out, a third to each.
own_presets() {
    local i
    for i in "${!presets[@]}"; do
        if [[ ${ELDER_TEST_SCALE:-1} != 0.* ]] || (((i + BATS_TEST_NUMBER) % 3 == 0)); then
            echo "${presets[i]}"
        fi
    done
}

agree() {
    local same peer preset
    same=".checksum == \"$(reported .checksum "$@" --allocator malloc)\""
    for peer in $(elder run --help | grep -Eo '^  (bdwgc[a-z-]*|mimalloc)'); do
        echo "on $peer"
        reported "$same" "$@" --allocator "$peer"
    done
    for preset in $(own_presets); do
        echo "with $preset"
        reported "$same and .statistics.collections > 0" "$@" --set preset="$preset"
    done
}

@test "gcbench makes the standard number of nodes" {
    reported '.checksum == "15333862"' gcbench
}

@test "binary-trees counts what the formula gives for depth 12" {
    reported '.checksum == "674478"' binary-trees --scale 0.0078125
}

@test "gcbench" {
    agree gcbench --scale 0.1
}

@test "binary-trees" {
    agree binary-trees --scale 0.02
}

@test "splay" {
    agree splay --scale 0.03
}

@test "gcold" {
    agree gcold --scale 0.03
}

@test "window" {
    agree window --scale 0.005
}

@test "cache" {
    agree cache --scale 0.005
}

@test "warehouse" {
    agree warehouse --scale 0.03
}

@test "graph" {
    agree graph --scale 0.05
}

@test "buffers" {
    agree buffers --scale 0.02
}

@test "server" {
    agree server --scale 0.025 --heap 64M
}

@test "phases" {
    agree phases --scale 0.003
}

@test "fragments" {
    # bdwgc cannot move objects, so it does not fit in the usual heap.
    agree fragments --scale 0.05 --heap auto
}

@test "actors" {
    agree actors --scale 0.02
}

@test "actors on several threads" {
    agree actors --scale 0.01 --threads 2
}

@test "server on several threads" {
    agree server --scale 0.012 --threads 2 --heap 64M
}

@test "a workload on several threads" {
    agree cache --scale 0.002 --threads 3
}
