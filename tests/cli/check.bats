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
