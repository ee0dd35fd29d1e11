#!/bin/bash
# Fails unless the second record of the ABI has everything that the first has.
#
# A record is a directory with the two files of tests/abi/abi.sh. Each is reduced to a list of
# facts, such as a field's type and offset. abidiff would take a field added at the end for a change.
set -euo pipefail

if [[ $# != 2 ]]; then
    echo "Usage: additions.sh RELEASED-RECORD NEW-RECORD" >&2
    exit 2
fi

# facts FILE: the first pass notes each type, and the second prints the facts.
facts() {
    awk -v quote="'" '
    function attribute(key) {
        if (!match($0, " " key "=" quote "[^" quote "]*"))
            return ""
        return substr($0, RSTART + length(key) + 3, RLENGTH - length(key) - 3)
    }

    function spelled(id,    text, i) {
        text = label[id]
        for (i = 1; i <= part_count[id]; i++)
            text = text (i == 1 ? "(" : ", ") spelled(part[id, i]) (i == part_count[id] ? ")" : "")
        return text
    }

    function begin_type(id, text) {
        current = id
        label[id] = text
        part_count[id] = 0
    }

    BEGIN {
        # These may gain fields at the end: the library makes them, or they state their own size.
        split("embedder policy fast_paths view generation_view plan event setting path mutator_head",
              names, " ")
        for (i in names)
            may_grow["elder_" names[i]] = 1
    }

    { name = attribute("name") }

    NR == FNR {
        if (/<(type|typedef|class|union|enum)-decl /)
            begin_type(attribute("id"), /is-anonymous/ ? "anonymous" : name)
        else if (/<pointer-type-def /)
            begin_type(attribute("id"), "pointer")
        else if (/<qualified-type-def /)
            begin_type(attribute("id"), attribute("const") == "yes" ? "const" : "qualified")
        else if (/<array-type-def /)
            begin_type(attribute("id"), "array of " attribute("size-in-bits") " bits")
        else if (/<function-(type|decl) /)
            begin_type(name != "" ? name : attribute("id"), "function")
        if (/<((pointer|qualified|array)-type-def|parameter|return) /)
            part[current, ++part_count[current]] = attribute("type-id")
        next
    }

    FILENAME ~ /library.abi$/ {
        if (/<abi-corpus /)
            print "the soname is " attribute("soname")
        else if (/<elf-symbol /)
            print name " is exported"
        else if (/<function-decl /)
            print name " is " spelled(name)
        next
    }

    /<enumerator / && name ~ /^ELDER_/ { print name " is " attribute("value") }
    /<typedef-decl / && name ~ /^elder_/ { print name " is " spelled(attribute("type-id")) }
    /<(class|union)-decl / {
        owner = name ~ /^(elder_|__anonymous_union__$)/ && !/is-declaration-only/ ? name : ""
        if (owner != "" && !(owner in may_grow))
            print owner " has " attribute("size-in-bits") " bits"
    }
    /<data-member / { offset = attribute("layout-offset-in-bits") + 0 }
    /<var-decl / && owner != "" {
        print owner "." name " is " spelled(attribute("type-id")) " at bit " offset
    }
    /<\/(class|union)-decl>/ { owner = "" }' "$1" "$1"
}

released=$({ facts "$1/library.abi" && facts "$1/headers.abi"; } | sort -u)
new=$({ facts "$2/library.abi" && facts "$2/headers.abi"; } | sort -u)
lost=$(comm -23 <(echo "$released") <(echo "$new"))
if [[ -n $lost ]]; then
    printf '%s\n' "Programs built for a release rely on these, which no longer hold:" "$lost" >&2
    exit 1
fi
