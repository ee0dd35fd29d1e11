# elder tune. With a pause limit that cannot be met, only the stand-in's figures steer the search.
# shellcheck disable=SC2016 # the stand-in expands its own variables
load common

@test "it finds the setting that matters, confirms it, and may write over its starting file" {
    stand_in '[ $scheme != cards ] || pause=5000000'
    echo 'heap.root_stack = 1M;' >gc.conf
    elder tune --pause 1ms -c gc.conf -o gc.conf -- ./vm >account.txt
    grep -q '9.00 ms -> 5.00 ms' account.txt
    grep -q '^# The gain is confirmed' gc.conf
    grep -q '^# The limit of 1.00 ms is NOT met' gc.conf
    elder check gc.conf >effective.txt
    grep -q '^ *scheme = "cards"' effective.txt
    grep -q '^ *root_stack = "1M"' effective.txt
    # The program's own preset was measured, so it must stay.
    run ! grep -q '^preset' gc.conf
}

@test "a gain that fresh runs do not show is dropped" {
    stand_in '[ $scheme != cards ] || [ $run -gt 4 ] || pause=5000000'
    elder tune --pause 1ms -- ./vm >gc.conf
    grep -q '^#   barrier.scheme=cards' gc.conf
    grep -q 'not confirmed' gc.conf
    run ! grep -q '^ *scheme' gc.conf
}

@test "a setting that changes the answer is never chosen" {
    stand_in '[ $scheme != cards ] || { pause=5000000 && echo wrong; }'
    elder tune --pause 1ms --same-output -s preset=gof -- ./vm >gc.conf
    grep -q 'None beat the start' gc.conf
    grep -q '^preset = "gof"' gc.conf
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
