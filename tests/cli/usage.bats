# Help, version, and mistakes on the command line.
load common

@test "--version is that of the package" {
    [[ $(elder --version) == "elder $(sed -n 's/^Version: //p' "${top_builddir:?}/elder.pc")" ]]
}

@test "--help lists the commands and the settings, in lines that fit a terminal" {
    elder --help >help.txt
    for word in 'run WORKLOAD' 'compare PROGRAM' 'tune PROGRAM' 'check FILE' heap.max barrier.scheme gof-compressor; do
        grep -q "$word" help.txt
    done
    (($(wc -L <help.txt) < 80))
}

@test "the man page has every option, and every workload that --help lists" {
    for command in run check compare tune; do elder $command --help; done >help.txt
    sed 's/\\-/-/g' "${top_srcdir:?}/docs/man/elder.1" >page.txt
    workloads=$(sed -n '/^Workloads/,/^$/s/^  \([a-z-]\+\) .*/\1/p' help.txt | sort -u)
    (($(wc -w <<<"$workloads") == 13))
    for word in $workloads $(grep -o -- '--[a-z][a-z-]*' help.txt | sort -u); do
        grep -q -- "$word" page.txt || { echo "$word is missing" && false; }
    done
}

@test "a missing or unknown command, workload, allocator or option is named" {
    refuses 2 '*command is needed*'
    refuses 2 "*no command 'walk'*" walk
    refuses 2 '*workload is needed*' run
    refuses 2 "*no workload 'tetris'*" run tetris
    refuses 2 '*one workload at a time*' run splay gcold
    refuses 2 "*no allocator 'sbrk'*" run splay --allocator sbrk
    refuses 2 '*--fast*' run splay --fast
    refuses 2 '*file is needed*' check
    refuses 2 '*one file at a time*' check a.cfg b.cfg
}

@test "numbers out of range, and words in their place, are refused" {
    for scale in 0 -1 nan inf 1e9 2x ''; do
        refuses 2 "*--scale*'$scale'*" run splay --scale "$scale"
    done
    for threads in 0 -1 1.5 99999999999999999999 ''; do
        refuses 2 "*--threads*'$threads'*" run splay --threads "$threads"
    done
    for heap in 0x -2x 2.5 lots ''; do
        refuses 2 '*--heap*' run splay --heap "$heap"
    done
    refuses 2 '*--swaps*' run gcold --swaps -1
    refuses 2 '*splay does not take --swaps*' run splay --swaps 1
}

@test "a bad setting is refused, on a peer too" {
    refuses 2 '*KEY=VALUE*' run splay --set preset
    refuses 1 '*heap.maxx*' run splay --set heap.maxx=1G
    refuses 1 '*fastest*' run splay --allocator malloc --set preset=fastest
    refuses 1 '*absent.cfg*' run splay --config absent.cfg
}

@test "output that cannot be written is a failure" {
    run bash -c "'$top_builddir/elder' check --set preset=gof >/dev/full"
    [[ $status == 1 && $output == *"cannot write"* ]]
}
