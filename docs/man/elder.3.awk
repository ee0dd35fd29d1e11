# Makes the elder(3) page from docs/api.md. It knows only the Markdown that is used there.

function escape(text) {
    gsub(/\\/, "\\e", text)
    return text ~ /^[.']/ ? "\\&" text : text
}

# A link becomes its words and its file, or just the file if those are the same.
function unlink(text,    link, words) {
    while (match(text, /\[[^]]*\]\([a-z]*\.md[^)]*\)/)) {
        split(substr(text, RSTART + 1, RLENGTH - 2), link, /\]\(|#/)
        words = link[1] == link[2] ? "docs/" link[2] : link[1] " (docs/" link[2] ")"
        text = substr(text, 1, RSTART - 1) words substr(text, RSTART + RLENGTH)
    }
    return text
}

# Code is bold.
function prose(text,    parts, count, i) {
    count = split(escape(unlink(text)), parts, "`")
    text = parts[1]
    for (i = 2; i <= count; i++) {
        if (i % 2 == 0)
            gsub(/-/, "\\-", parts[i])
        text = text (i % 2 == 0 ? "\\fB" : "\\fR") parts[i]
    }
    return text
}

/^# / {
    print ".TH ELDER 3 \"\" Elder \"Library Functions\"\n.nh\n.ad l"
    print ".SH NAME\nelder \\- the functions of the Elder garbage collector"
    print ".SH SYNOPSIS\n.B #include <elder.h>\n.PP\nBuild with"
    print ".BR \"pkg\\-config \\-\\-cflags \\-\\-libs elder\" .\n.SH DESCRIPTION"
    next
}
/^## / { print ".SH " toupper(substr($0, 4)); next }
/^```/ { in_code = !in_code; print in_code ? ".PP\n.nf\n.ft B" : ".ft R\n.fi"; next }
in_code { print escape($0); next }
/^$/ { rows = lines = 0; next }
/^\|/ {
    split($0, cells, / ?\| ?/)
    if (++rows > 2)
        print ".TP\n" prose(cells[2]) "\n" prose(cells[3]) "."
    next
}
{ print (lines++ == 0 ? ".PP\n" : "") prose($0) }

END { print ".SH SEE ALSO\n.BR elder (1),\n.BR elder.conf (5),\n.BR elder (7)" }
