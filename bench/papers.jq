# The tables of papers.sh. Each filter turns the JSON of `elder compare` into rows, headings first.

def markdown:
    def line: "| \(join(" | ")) |";
    (.[0] | line, "|\(map("---|") | add)"), (.[1:][] | line), "";

def fixed($places):
    (fabs * pow(10; $places) | round | tostring) as $digits
    | ((("0" * ($places + 1 - ($digits | length))) // "") + $digits) as $padded
    | if $places == 0 then $padded else "\($padded[:-$places]).\($padded[-$places:])" end;

def three_figures: fixed(if . == floor or . >= 99.95 then 0 elif . >= 9.995 then 1 else 2 end);

def scaled($step; $units):
    if . >= $step and ($units | length) > 1 then . / $step | scaled($step; $units[1:])
    else "\(three_figures)\($units[0])" end;

def amount($measure):
    if . == null then "-"
    elif $measure | endswith("_ns") then scaled(1000; [" ns", " µs", " ms", " s"])
    elif $measure | endswith("_bytes") then scaled(1024; [" B", " KiB", " MiB", " GiB"])
    else scaled(1000; ["", "k", "M", "G"]) end;

def percent: "\(100 * . | fixed(1))%";
def excess: "\(if . < 1 then "-" else "+" end)\(100 * (. - 1) | fixed(1))";

# A ratio outside the noise is bold.
def judged(value; bound):
    if .ratio == null then "-"
    else (.ratio | value) as $value
        | if .ratio_low == null then $value
          else (if .verdict == "tie" then $value else "**\($value)**" end)
              + " [\(.ratio_low | bound), \(.ratio_high | bound)]" end
    end;
def factor: judged("\(fixed(2))×"; fixed(2));
def overhead: judged("\(excess)%"; excess);

def in_order(key): reduce (.[] | key) as $each ([]; if index([$each]) then . else . + [$each] end);

# A row for each program, with what `show` makes of each of its results.
def by_program(show):
    in_order(.program)[] as $program
    | ["`\($program)`",
       (.[] | select(.program == $program) | if .status == "ok" then show else .status end)];

# Counts are shown as they are; other measures as multiples of the baseline's.
def cell($measure):
    .measures[$measure]
    | if .ratio and ($measure | test("_(ns|bytes)$")) then factor
      else .median | amount($measure) end;

# Each of the `$rows` is "TITLE:MEASURE".
def comparison($rows; $pass):
    (.results | map(select(.pass == $pass))) as $results
    | ($rows | map(split(":"))) as $rows
    | [if $rows[1] then "" else $rows[0][0] end] + ($results | in_order(.variant)),
      ($rows[] as [$title, $measure]
       | ($results | by_program(cell($measure))),
         (.means | map(select(.pass == $pass and .measure == $measure))
          | select(length > 0 and $results[0].program != $results[-1].program)
          | ["Geometric mean", ""] + map(factor))
       | if $rows[1] then .[0] |= "\($title): \(sub("^G"; "g"))" else . end);

def shares($title; $measure; $prefix):
    .results | map(select(.variant | startswith($prefix)))
    | [$title] + in_order(.variant), by_program(.measures[$measure].median // nan | percent);

def overheads:
    def lockstep: map(select(.pass == "selected_barrier" or .pass == "pinned_barrier"));
    def heading: .pass | if . == "pinned_barrier" then "Compiled in" else "Selected at run time" end;
    ["`\(.results[0].config)`, over no barrier"] + (.means | lockstep | map(heading)),
    (.results | lockstep | by_program(.measures.mutator_ns | overhead)),
    ["Geometric mean"] + (.means | lockstep | map(overhead));

def table_sizes:
    ["Scheme", "`heap.max`", "Most committed", "Tables", "Share of what is committed"],
    (.results | sort_by(.variant != "frames")[]
     | ["`\(.variant)`"] + if .status != "ok" then [.status] else .measures | map_values(.median)
         | [(.max_bytes, .peak_committed_bytes, .barrier_peak_bytes | amount("_bytes")),
            "\(100 * .barrier_peak_bytes / .peak_committed_bytes | fixed(2))%"] end);

def timed: .results | map(select(.pass == "timed"));
def name_of: if test(" ") then . else "`\(.)`" end;

# Over all the programs, of a variant's medians to the first variant's.
def mean_against_first($variant; $measure):
    timed | .[0].variant as $first | group_by(.program)
    | map(def median($of): first(.[] | select(.variant == $of)).measures[$measure].median // nan;
          median($variant) / median($first))
    | map(log) | add / length | exp | if isnan then "failed" else "\(fixed(2))×" end;

def collector_costs:
    ["Mean, against the first", "Time", "The program's own time", "CPU", "Resident", "Scheme: time", "Scheme: resident"],
    ((.small | timed | in_order(.variant)[]) as $variant
     | [$variant | name_of]
       + [.small | mean_against_first($variant; "wall_ns", "own_ns", "cpu_ns", "peak_rss_bytes")]
       + [.scheme | mean_against_first($variant; "wall_ns", "peak_rss_bytes")]);

def collector_stalls:
    def median($program; $variant; $measure):
        first(timed[] | select(.variant == $variant and (.program | startswith($program))))
        .measures[$measure].median;
    ["`window`, `cache`", "Worst stall", "Utilisation over 100 ms", "Median pause", "In a tenth of the heap"],
    ((.large | timed | in_order(.variant)[]) as $variant
     | def both($measure; show): [median("window", "cache"; $variant; $measure) | show] | join(", ");
       [($variant | name_of),
        (.large | both("worst_stall_ns"; amount("_ns")), both("mmu_100ms"; . // nan | "\(100 * . | fixed(0))%")),
        (.large, .small | both("p50_pause_ns"; amount("_ns")))]);
