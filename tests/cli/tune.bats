# elder tune. Until a pause limit is met, only the stand-in's figures steer the search. Only one
# variant meets it, so none can win on time.
# shellcheck disable=SC2016 # the stand-in expands its own variables
# shellcheck disable=SC2154 # bats sets stderr
load common

only_cards='case $ELDER_OPTIONS in *scheme=cards,observe*) pause=500000 ;; esac'

@test "it finds the setting that matters, confirms it, and may write over its starting file" {
    stand_in "$only_cards"
    echo 'heap.root_stack = 1M;' >gc.conf
    elder tune --pause 1ms -c gc.conf -o gc.conf -- ./vm >account.txt
    grep -Eq '9.00 ms -> 500 .*s' account.txt
    grep -q '^# The shorter pause is confirmed' gc.conf
    grep -q '^# The limit of 1.00 ms is met' gc.conf
    elder check gc.conf >effective.txt
    grep -q '^ *scheme = "cards"' effective.txt
    grep -q '^ *root_stack = "1M"' effective.txt
    # The program's own preset was measured, so it must stay.
    run ! grep -q '^preset' gc.conf
}

@test "a shorter pause that costs time is not called a gain" {
    stand_in "$only_cards"'; [ $pause != 500000 ] || sleep 0.2'
    elder tune --pause 1ms -- ./vm >gc.conf
    grep -q '^# The shorter pause is confirmed. It takes .* times as long' gc.conf
    run ! grep -q gain gc.conf
}

@test "no file is written when the limit is not met" {
    stand_in '[ $scheme != cards ] || pause=5000000'
    echo kept >gc.conf
    refuses 1 '*9.00 ms -> 5.00 ms*no config is written: no settings*limit of 1.00 ms' \
        tune --pause 1ms -o gc.conf -- ./vm
    [[ $(<gc.conf) == kept ]]
}

@test "nor when fresh runs do not show the gain, or fail" {
    stand_in '[ $scheme != cards ] || [ $run -gt 4 ] || pause=500000'
    refuses 1 '*barrier.scheme=cards*no config is written*' tune --pause 1ms -o gc.conf -- ./vm
    rm ./*.runs
    stand_in '[ $scheme != cards ] || { pause=500000 && [ $run -le 4 ]; } || exit 9'
    refuses 1 '*no config is written: a fresh run of the changes*status 9*' \
        tune --pause 1ms -o gc.conf -- ./vm
    [[ $stderr != *Medians* && ! -e gc.conf ]]
}

@test "a setting that changes the answer is never chosen" {
    stand_in '[ $scheme != cards ] || { pause=500000 && echo wrong; }'
    refuses 1 '*None beat the start*' tune --pause 1ms --same-output -s preset=gof -- ./vm
}

@test "every run gets the input, and output that varies is pointed out" {
    stand_in "$only_cards"'; [ "$(cat)" = words ] || exit 1; echo $run'
    echo words | elder tune --pause 1ms -- ./vm >gc.conf
    grep -q 'output differs from run to run.*--same-output' gc.conf
}

@test "mistakes are refused, and the output file is left alone" {
    echo kept >gc.conf
    refuses 2 '*one program*' tune splay gcold
    refuses 2 '*--budget*' tune --budget soon splay
    refuses 2 '*--pause*' tune --pause 2 splay
    refuses 1 '*does not run with the starting settings*' tune -o gc.conf -- false
    refuses 1 '*do not agree*' tune -o gc.conf -s heap.window=64M --heap 8M splay
    [[ $(<gc.conf) == kept ]]
}
