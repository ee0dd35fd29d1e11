#!/bin/bash
# Checks that the library's includes run one way, between folders and between modules.
set -euo pipefail

if [[ $# != 1 ]]; then
    echo "Usage: layers.sh SOURCE-DIRECTORY" >&2
    exit 2
fi
cd "$1"

# What a build inside the source tree leaves does not count.
find include framework collectors barriers policies config -type f \
    ! -name '.*' ! -name '*~' ! -name '*.o' ! -name '*.lo' ! -path '*/.*/*' | LC_ALL=C sort | awk '
BEGIN {
    MOST_FILES = 32

    # From the lowest row up. A folder includes only itself, its subfolders and the rows below it.
    rows = split("include; framework/base; framework/traps; framework/memory; framework/runtime;" \
                 "framework/collection; framework/api; framework/observation;" \
                 "barriers collectors policies; config", row_text, ";")
    for (row = 1; row <= rows; row++)
        for (i = split(row_text[row], names, " "); i > 0; i--)
            row_of[names[i]] = row

    # These layers never see the heap. The fault handler only passes its pointer on.
    heapless["framework/base"] = heapless["framework/traps"] = heapless["framework/memory"] = 1
    may_name_heap["framework/traps/faults.c"] = may_name_heap["framework/traps/faults.h"] = 1
}

function complain(message) {
    print message
    status = 1
}

function folder_of(path) {
    sub(/\/[^\/]*$/, "", path)
    return path
}

function module_of(path) {
    sub(/\.[ch]$/, "", path)
    return path
}

# The folder of the table that holds the path, or "".
function layer_of(path) {
    while (sub(/\/[^\/]*$/, "", path))
        if (path in row_of)
            return path
    return ""
}

# There are two graphs, "folders" and "modules". An edge keeps the first include that made it.
function add_edge(graph, from, to, cause) {
    if (from == to || (graph, from, to) in cause_of)
        return
    cause_of[graph, from, to] = cause
    if (++degree[graph, from] == 1)
        node[graph, ++nodes[graph]] = from
    edge[graph, from, degree[graph, from]] = to
}

function check_include(file, place, spelling,    target, cause, from, to) {
    target = substr(spelling, 2, length(spelling) - 2)
    cause = place ": #include " spelling
    if (spelling ~ /^</ && ("include/" target) in exists)
        target = "include/" target
    if (!(target in exists)) {
        if (spelling ~ /^"/ && target != "build_config.h")
            complain(cause " does not name a file of the library from the top")
        return
    }
    from = layer_of(file)
    to = layer_of(target)
    if (from != to && from != "" && to != "" && row_of[to] >= row_of[from])
        complain(cause " goes against the layers: " from " may not include " to)
    add_edge("folders", folder_of(file), folder_of(target), cause)
    add_edge("modules", module_of(file), module_of(target), cause)
}

function check_source(file,    line, number, blind) {
    blind = (layer_of(file) in heapless) && !(file in may_name_heap)
    while ((getline line <file) > 0) {
        number++
        if (blind && (" " line " ") ~ /[^A-Za-z0-9_]elder_heap[^A-Za-z0-9_]/) {
            complain(file ":" number ": " layer_of(file) " may not name elder_heap")
            blind = 0
        }
        if (line ~ /^[ \t]*#[ \t]*include/ && match(line, /"[^"]*"|<[^>]*>/))
            check_include(file, file ":" number, substr(line, RSTART, RLENGTH))
    }
    close(file)
}

function report_circle(graph, first, last,    i, circle, causes) {
    trail[last + 1] = trail[first]
    for (i = first; i <= last; i++) {
        circle = circle trail[i] " -> "
        causes = causes "\n    " cause_of[graph, trail[i], trail[i + 1]]
    }
    complain(graph " form a circle: " circle trail[first] causes)
}

# A depth-first search. An edge to a node on the trail closes a circle.
function visit(graph, from, depth,    i, to) {
    if ((graph, from) in depth_of)
        return
    depth_of[graph, from] = depth
    trail[depth] = from
    for (i = 1; i <= degree[graph, from]; i++) {
        to = edge[graph, from, i]
        visit(graph, to, depth + 1)
        if (depth_of[graph, to] > 0)
            report_circle(graph, depth_of[graph, to], depth)
    }
    depth_of[graph, from] = 0
}

function check_circles(graph,    i) {
    for (i = 1; i <= nodes[graph]; i++)
        visit(graph, node[graph, i], 1)
}

{
    files[NR] = $0
    exists[$0] = 1
    if (++file_count[folder_of($0)] == MOST_FILES + 1)
        complain(folder_of($0) " has more than " MOST_FILES " files")
    if (layer_of($0) == "")
        complain($0 " is in no layer")
}

END {
    for (i = 1; i <= NR; i++)
        if (files[i] ~ /\.[ch]$/)
            check_source(files[i])
    check_circles("folders")
    check_circles("modules")
    exit status
}' >&2
