# Flattens preset files into the table that presets.h declares. It knows only what presets use:
# groups, lists of groups, plain values and # comments. tests/config/presets.c holds its output
# against what the library's own reader makes of the same files.

function emit(key, value) {
    printf "    {\"%s\", \"%s\", %d},\n", key, value, FNR
}

function end_file() {
    print "    {},\n};"
}

function take(token) {
    if (token == "{" || token == "(") {
        path = in_list[depth] ? prefix[depth] (members[depth]++) : prefix[depth] name
        prefix[++depth] = path "."
        in_list[depth] = token == "("
        members[depth] = 0
        name = ""
    } else if (token == "}" || token == ")") {
        if (in_list[depth])
            emit(substr(prefix[depth], 1, length(prefix[depth]) - 1), members[depth])
        depth--
    } else if (name == "") {
        name = token
    } else {
        gsub(/"/, "", token)
        emit(prefix[depth] name, token)
        name = ""
    }
}

BEGIN {
    depth = 0
    print "/* Made from presets/ by presets.awk. */\n#include \"config/presets/presets.h\""
}

FNR == 1 {
    if (count > 0)
        end_file()
    file = FILENAME
    gsub(/^.*\/|\.conf$/, "", file)
    names[++count] = file
    plain_count += !needs_barriers
    printf "\nstatic const struct preset_line lines_%d[] = {\n", count
}

{
    sub(/#.*/, "")
    for (rest = $0; match(rest, /"[^"]*"|[{}()]|[^ \t=:;,{}()"]+/); ) {
        token = substr(rest, RSTART, RLENGTH)
        rest = substr(rest, RSTART + RLENGTH)
        take(token)
    }
}

END {
    end_file()
    print "\nconst struct preset presets[] = {"
    for (i = 1; i <= count; i++)
        printf "    {\"%s\", \"config/presets/%s.conf\", lines_%d},\n", names[i], names[i], i
    printf "};\nconst size_t preset_count = %d;\n", count
    printf "const size_t plain_preset_count = %d;\n", plain_count
}
