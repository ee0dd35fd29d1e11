# elder check
load common

@test "the output is a file that comes to itself" {
    echo 'preset = "gof"; heap = { max = "96M"; };' >given.cfg
    elder check given.cfg >once.cfg
    grep -q 'max *= *"96 *M' once.cfg
    elder check once.cfg | diff once.cfg -
}

@test "a mistake is reported by file and line" {
    printf 'preset = "gof";\n\nheap = { max = "plenty"; };\n' >value.cfg
    refuses 1 'value.cfg:3: *plenty*' check value.cfg
    printf '\npreset = = "gof";\n' >syntax.cfg
    refuses 1 'syntax.cfg:2: *' check syntax.cfg
    refuses 1 'absent.cfg*' check absent.cfg
}

@test "--set wins over the file, wherever it stands" {
    echo 'barrier = { scheme = "cards"; };' >given.cfg
    elder check --set barrier.scheme=hash given.cfg | grep -q 'scheme *= *"hash"'
}

@test "the environment is not read" {
    elder check --set preset=gof >plain.cfg
    ELDER_OPTIONS=barrier.scheme=hash elder check --set preset=gof | diff plain.cfg -
}

@test "an embedder's policy is accepted once it is declared" {
    echo 'policy = "frugal";' >given.cfg
    refuses 1 '*frugal*' check given.cfg
    elder check given.cfg --policy frugal | grep -q 'policy *= *"frugal"'
}

@test "a key that has no effect gets a warning, and the file still opens" {
    printf '%s\n' 'preset = "semispace-bfs";' 'barrier.scheme = "cards";' 'mark.yield = 5%;' >idle.conf
    run -0 --separate-stderr elder check idle.conf
    [[ $output == *'scheme = "cards"'* ]]
    [[ $stderr == *'idle.conf:2: warning: barrier.scheme has no effect'* ]]
    [[ $stderr == *'idle.conf:3: warning: mark.yield has no effect'* ]]
    for idle in 'throughput compactor.traps=mprotect' 'gof pause_target=1ms' 'gof barrier.conditional=on' \
        'pauseless copy.order=breadth-first' 'throughput generations.0.increment=1M' \
        'gof compactor.mode=concurrent'; do
        run -0 --separate-stderr elder check -s "preset=${idle% *}" -s "${idle#* }"
        key=${idle#* }
        [[ $stderr == "warning: ${key%=*} has no effect"* ]]
    done
}

@test "keys that have an effect, and the presets' own files, get none" {
    run -0 --separate-stderr elder check -s barrier.scheme=cards -s barrier.conditional=true \
        -s pause_target=2ms -s compactor.traps=mprotect -s heap.headroom=50%
    [[ -z $stderr ]]
    for file in "${top_srcdir:?}"/config/presets/*.conf; do
        run -0 --separate-stderr elder check "$file"
        [[ -z $stderr ]]
    done
}

@test "a number that lacks its unit gets a suggestion" {
    refuses 1 '*did you mean 80%?' check -s mark.occupancy=80
    refuses 1 '*did you mean 20%?' check -s generations.0.size=20
    refuses 1 '*did you mean 512M?' check -s heap.max=512
    refuses 1 '*to 100%' check -s mark.occupancy=800
}
