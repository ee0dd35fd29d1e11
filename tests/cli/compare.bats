# elder compare. Nothing here depends on how long a run takes.
# shellcheck disable=SC2016 # the stand-in and jq expand their own variables
load common

tiny=gcbench:0.02

compare() {
    elder compare --json out.json "$@" >table.txt
}

holds() {
    jq -e "$@" out.json || { cat table.txt && false; }
}

@test "runs are interleaved, and a difference inside the noise is a tie" {
    stand_in 'echo $scheme >>order
        case $scheme in frames) pause=$((100 + run)) ;; cards) pause=$((106 - run)) ;;
        hash) pause=$((200 + run)) ;; buffer) pause=$((50 + run)) ;; esac'
    compare -r 5 -m max_pause_ns --no-barriers -v barrier.scheme=frames,cards,hash,buffer -- ./vm
    holds '[.results[].measures.max_pause_ns | .median, .verdict]
        == [103, null, 103, "tie", 203, "higher", 53, "lower"]'
    holds '.results[1].measures.max_pause_ns | .values == [105, 104, 103, 102, 101] and .low == 101'
    grep -q 'hash .* 203 ns \[201, 205\] .* 1.97x .* higher' table.txt
    for round in 1 2 3 4 5; do
        (($(head -n $((4 * round)) order | tail -n 4 | sort -u | wc -l) == 4))
    done
}

@test "each failure shows as what it is, and the rest goes on" {
    stand_in 'case $scheme in frames) kill -KILL $$ ;; cards) echo "Out of memory" >&2 && exit 1 ;;
        hash) echo sorry >&2 && exit 7 ;; pages) exit 0 ;; esac'
    compare -r 2 --no-barriers -v barrier.scheme=frames,cards,hash,pages,buffer --csv out.csv \
        -- ./vm
    holds '[.results[].status] == ["crash", "out of memory", "failed", "failed", "ok"]'
    holds '.results[4] | .runs == 2 and .baseline == .variant'
    grep -q 'hash  *failed (status 7: sorry)' table.txt
    grep -q 'pages  *failed (it made no Elder heap' table.txt
    grep -q '"crash"' out.csv
}

@test "a run that hangs is ended, and nothing is left behind" {
    mkdir scratch
    TMPDIR=$PWD/scratch run -1 compare --timeout 50ms -x 'sleep 600'
    holds '.results[0].status == "time-out"'
    rmdir scratch
    run -1 compare -- ./absent
    grep -q 'cannot start ./absent' table.txt
}

@test "the odd answer out is a wrong checksum" {
    stand_in '[ $scheme = frames ] && echo 41 || echo 42'
    run -4 compare -r 1 --same-output --no-barriers -v barrier.scheme=frames,cards,hash -- ./vm
    holds '[.results[].status] == ["wrong checksum", "ok", "ok"]'
}

@test "an interruption keeps the runs that finished" {
    stand_in '[ $run -lt 3 ] || { kill -TERM $PPID && exec sleep 600; }'
    run -143 compare -- ./vm
    holds '.results[0] | .status == "ok" and .runs == 2'
}

@test "config files, peers and heaps are crossed, and the mean is over the programs" {
    echo 'heap.window = 32K;' >a.conf
    echo 'heap.window = 64K;' >b.conf
    compare -r 1 -c a.conf -c b.conf -a elder,malloc --heap 6M,8M -m window_bytes $tiny graph:0.01
    holds '[.results[:3][] | .variant, .measures.window_bytes.median]
        == ["a.conf", 32768, "b.conf", 65536, "malloc", null]'
    holds '[.results[].measures.heap_bytes.median / 1048576]
        == [6, 6, 6, 8, 8, 8, 6, 6, 6, 8, 8, 8]'
    holds '[.means[] | select(.variant == "b.conf").ratio] == [2, 2]'
    grep -q 'CPU .* peak RSS  *heap limit' table.txt
}

@test "compactions have a column only if there were some" {
    compare -r 1 --heap 64M $tiny
    run ! grep -q compactions table.txt
    compare -r 1 -s compactor.mode=concurrent gcold:0.05
    grep -q 'heap limit  *compactions' table.txt
}

@test "a heap that is too small is a result" {
    compare -r 1 -v heap.max=256K,16M $tiny
    holds '[.results[].status] == ["out of memory", "ok"]'
}

@test "a Scheme program gets its settings, and gives its statistics" {
    echo '(do ((i 0 (+ i 1))) ((= i 2000)) (make-vector 1000 i))' >churn.scm
    compare -r 1 --heap 8M -v preset=throughput churn.scm
    holds '.results[0].measures | .max_bytes.median == 8388608 and .collections.median > 0'
    grep -q '^churn.scm' table.txt
}

@test "every scheme's cost is broken down, against builds that collect in lockstep" {
    compare -r 1 -v barrier.scheme=frames,cards,card-bits,card-words,buffer,hash,pages cache:0.0005
    holds '.results | length == 7 * 5 and all(.status == "ok")'
    holds '[.results[] | select(.pass == "counted").measures]
        | all(.words_per_root.median >= 1 and .barrier_scan_ns.median > 0)'
    holds '[.results[] | select(.pass | endswith("barrier")).measures.compactions.median]
        | unique | length == 1 and .[0] > 0'
    holds '[.results[5:10][].allocator] == ["elder", "elder", "elder-none", "elder", "elder-cards"]'
    grep -q 'mutator, compiled in .* finding roots  *words/root  *memory' table.txt
}

@test "the report has every plot, and needs no other file" {
    command -v gnuplot || skip 'gnuplot is not installed'
    compare -r 1 --barriers -s preset=gof --heap 5M,8M --html out.html --svg out.svg $tiny
    for plot in 'time against heap size' ': pauses' 'minimum mutator utilisation' ': the barrier' \
        ': generations' ': resident memory' 'live data'; do
        grep -q "<text>.*$plot" out.html
    done
    run ! grep -Eq "<script|<link|src=|href=.[^#]" out.html
    grep -q 'time against heap size' out.svg
}

@test "a program's own time leaves out one thread's share of the help" {
    compare -r 1 -t 2 -s workers.background=0 warehouse:0.03
    holds '.results[0].measures | map_values(.median)
        | .help_ns > 0 and (.mutator_ns - .help_ns / 2 - .own_ns | fabs) < 1'
}

@test "the barrier plot has each name above its own bars, and its unit on their axis" {
    command -v gnuplot || skip 'gnuplot is not installed'
    compare -r 1 --heap 4x -v barrier.scheme=frames,cards --html out.html gcold:0.02
    awk -v RS='</svg>' '/: the barrier/' out.html >plot.svg
    # From the top down: the names, the bars, the axis's title and the keys' samples.
    awk -F '[(,)]' '/translate/ { sub(/.*translate/, ""); y = $3; is_turned = /rotate/ }
        /<text>(barrier.scheme|time that)/ { print y, is_turned ? "turned" : $0 }
        /<polygon/ { sub(/.*points/, ""); print $2 + 0, "bar" }' plot.svg | sort -n >items
    cat items
    [ "$(grep -oE 'frames|cards|bar$|\(ms\)|turned' items | xargs)" = \
        'frames bar bar bar cards bar bar bar (ms) bar bar bar' ]
}

@test "memory is sampled in a run of its own, on every allocator, beside the live data" {
    compare -r 1 --traced-runs 1 -a elder,malloc phases:0.01
    holds '[.results[] | select(has("resident")) | .allocator, .pass]
        == ["elder", "sampled", "malloc", "sampled"]'
    holds '.results | all(.measures.end_rss_bytes.median > 0)'
    holds '.results | map(select(.pass == "sampled")) | all(
        (.resident | length > 2 and . == sort and .[0][0] >= 0)
        and .resident[-1] == [.live[-1][0], .measures.end_rss_bytes.median]
        and .live[0] == [0, 0] and .live[-1][0] >= 150e6 and .live[-1][1] == 16008 + 80 * 1512)'
}

@test "utilisation over time is recorded and plotted, on every allocator" {
    compare -r 1 --heap auto -a elder,malloc --svg out.svg --plot utilisation fragments:0.3
    holds '.results | map(select(.pass == "sampled")) | length == 2 and all(.utilisation
        | length > 0 and . == sort and all(.[1] >= 0 and .[1] <= 1))'
    ! command -v gnuplot || grep -q 'outside stalls' out.svg
    run -2 "${top_builddir:?}/elder" compare --plot memory fragments
    [[ $output == *'--plot needs --svg'* ]]
}

@test "any other program has its resident memory sampled, and no live data" {
    stand_in 'held=$(head -c 8000000 /dev/zero | tr "\0" x); sleep 0.2'
    compare -r 1 --traced-runs 1 -- ./vm
    holds '.results[-1] | .live == [] and ([.resident[][1]] | max > 8000000)'
}

@test "without gnuplot, the report keeps its tables" {
    stand_in :
    run -0 env PATH=/nowhere "${top_builddir:?}/elder" compare -r 1 --html out.html -- ./vm
    [[ $output == *'cannot start gnuplot'* ]]
    grep -q '<table>' out.html
}

@test "names stay text in every format" {
    name=$'=<script>&#x41;"\',`touch ran`$(touch ran)\e[2J\xff\n\\U+0041'
    shown='=<script>&#x41;"'\'',`touch ran`$(touch ran)\x1b[2J\xff\x0a\U+0041'
    touch "$name" plain
    stand_in :
    compare -r 1 -c plain -c "$name" --csv out.csv --html out.html -x ./vm -- ./vm "$name"
    [[ $(jq -r '.results[-1].variant' out.json) == "$shown" ]]
    grep -Fq "$shown" table.txt
    grep -Fq ",\"'${shown//\"/\"\"}\"," out.csv
    grep -Fq '<td>=&#60;script&#62;&#38;#x41;&#34;' out.html
    ! command -v gnuplot || grep -q '<text>.*=&lt;script>&amp;.*#x41;' out.html
    run ! env LC_ALL=C grep -q $'<script\\|\e\\|\xff' out.html
    [[ ! -e ran ]]
}

@test "progress shows on a terminal only, and a wide table is folded to fit" {
    stand_in :
    script -qec "stty cols 50; '$top_builddir/elder' compare -r 2 -- ./vm" /dev/null >screen.txt
    grep -q 'run 2 of 2' screen.txt
    (($(grep -c '^  elder ' screen.txt) > 1))
    [[ -z $(compare -r 2 -- ./vm 2>&1) ]]
}

@test "mistakes are refused before anything runs" {
    refuses 2 '*is needed*' compare
    refuses 2 "*no workload 'tetris'*" compare tetris
    refuses 2 "*splay takes a factor*'big'*" compare splay:big
    refuses 2 '*--vary takes*' compare --vary preset splay
    refuses 1 '*barrier.scheme=fence*' compare --vary barrier.scheme=cards,fence splay
    refuses 2 "*no measure 'joy'*" compare --measure joy splay
    refuses 2 '*--runs*' compare --runs 0 splay
    refuses 2 '*--timeout*' compare --timeout 5 splay
    refuses 2 '*would override*' compare --heap 3x --vary heap.max=8M,9M splay
    refuses 2 '*give a size*' compare --heap 3x -- touch ran
    refuses 2 '*only the built-in workloads*' compare -a malloc -- touch ran
    refuses 2 '*cannot both go*' compare --json - --csv - -- touch ran
    refuses 1 '*cannot write*' compare --html absent/out.html -- touch ran
    refuses 1 '*absent.scm*' compare absent.scm
    refuses 1 '*cannot read absent*' compare --input absent -- touch ran
    refuses 2 '*a workload reads nothing*' compare --input /dev/null splay
    touch empty.scm && stand_in 'touch ran'
    refuses 2 '*--scale is only for the built-in workloads*' compare --scale 2 empty.scm
    refuses 2 '*--threads is only for*' tune --threads 2 -- touch ran
    refuses 2 '*put -- before it*' compare ./vm --its-own-option
    refuses 2 '*put -- before it*' compare --barriers touch ran
    [[ ! -e ran ]]
}

@test "every run reads the same input: from a file, a pipe, or a pipe that is slow" {
    stand_in 'cat >>seen'
    seq 100000 >numbers
    cat numbers numbers numbers >thrice
    compare -r 3 --input numbers -- ./vm <<<ignored
    cmp seen thrice && rm seen
    seq 100000 | compare -r 3 -- ./vm
    cmp seen thrice && rm seen
    compare -r 3 -- ./vm <numbers
    cmp seen thrice && rm seen
    # The run that had to wait is made again.
    { sleep 1 && seq 100000; } | compare -r 2 -- ./vm
    cmp seen thrice || cmp seen <(cat numbers numbers)
}

@test "a pipe that never ends holds nothing up" {
    stand_in 'head -n 1 >>seen'
    compare -r 2 -- ./vm < <(yes)
    [[ $(sort -u seen) == y ]]
    stand_in :
    mkfifo idle
    compare -r 2 -- ./vm <>idle
    holds '.results[0].runs == 2'
}

@test "output that varies is pointed out, with the flag for it" {
    stand_in 'echo $run'
    compare -r 2 -- ./vm
    grep -q 'differs from run to run.*With --same-output' table.txt
    run -4 compare -r 2 --same-output -- ./vm
    grep -q 'differs from run to run.*leave out --same-output' table.txt
    stand_in 'echo $scheme'
    compare -r 2 --no-barriers -v barrier.scheme=cards,hash -- ./vm
    grep -q 'differs between the variants' table.txt
    compare -r 2 -- ./vm
    run ! grep -q differs table.txt
}

@test "the notes speak only of what the tables have" {
    run -1 compare -- false
    grep -q 'No variant came through' table.txt
    run ! grep -q 'Medians\|ratio' table.txt
    stand_in :
    compare -r 4 --html out.html -v barrier.scheme=cards,hash -x ./vm -x './vm again'
    grep -q 'A ratio has' table.txt
    run ! grep -qi 'mutator[:,]\|stall' table.txt out.html
}

@test "wide characters keep the columns straight" {
    stand_in :
    touch 設定.conf abcd.conf
    compare -r 1 -c 設定.conf -c abcd.conf -- ./vm
    [[ $(sed -n '/conf/s/設定/abcd/;/conf/p' table.txt | awk '{ print length }' | uniq | wc -l) == 1 ]]
}

@test "the collectors with access barriers are compared like any other" {
    echo '(vector-length (make-vector 10))' >small.scm
    compare -r 1 --barriers -v preset=pauseless,brooks,mark-sweep "$tiny" small.scm
    holds '[.results[].status] | length > 6 and all(. == "ok")'
}

@test "papers.sh makes a table, and every experiment has its place in the docs" {
    papers=${top_srcdir:?}/bench/papers.sh
    BUILD=$top_builddir RESULTS=. RUNS=1 SCALE=0.02 bash "$papers" run pauses
    grep -Eq '^\| Mean pause: `gcold:0.125` \| [0-9.]+ .*s \| [0-9.]+× \|$' pauses.md
    for name in $(bash "$papers" --help | grep '^  [a-z]'); do
        grep -qx "<!-- $name -->" "$top_srcdir"/docs/*.md
    done
}
