# Turns --help into a manual page. Variables: name, section, version, summary, see_also, docs.
# The first "Usage:" line and those indented under it are the synopsis. An indented term, then two
# spaces, then text is an entry, which deeper lines continue. Other indented lines stay as they are.

function escaped(text,    out, i, c) {
    for (i = 1; i <= length(text); i++) {
        c = substr(text, i, 1)
        out = out (c == "\\" ? "\\e" : c == "-" ? "\\-" : c == "'" ? "\\(aq" : c)
    }
    return "\\&" out
}

function enter(wanted) {
    if (mode == "" && wanted != "usage")
        print ".SH DESCRIPTION"
    else if (mode == "usage" && wanted != "usage")
        print ".ad\n.SH DESCRIPTION"
    else if (mode == "literal" && wanted != "literal")
        print ".fi\n.RE"
    if (wanted == "literal" && mode != "literal")
        print ".PP\n.RS 4\n.nf"
    else if (wanted == "text" && mode != "text" && mode != "usage")
        print ".PP"
    mode = wanted
}

function synopsis(text) {
    print ".HP 4\n" escaped(text)
}

BEGIN {
    printf ".TH %s %s \"\" \"mbwu %s\" \"mbwu manual\"\n.nh\n", toupper(name), section, version
    printf ".SH NAME\n%s \\- %s\n", name, summary
}

{
    match($0, /^ */)
    indent = RLENGTH
    text = substr($0, indent + 1)
}

mode == "" && sub(/^[Uu]sage: */, "", text) {
    print ".SH SYNOPSIS\n.na"
    mode = "usage"
    synopsis(text)
    next
}

mode == "usage" && indent >= 3 {
    sub(/^or: */, "", text)
    if (text ~ /^mbwu/)
        synopsis(text)
    else
        print escaped(text)
    next
}

text == "" { enter("gap"); next }

indent == 0 && text ~ /^[A-Z][^.]*:$/ && length(text) < 60 && mode != "text" {
    enter("gap")
    print ".SS " escaped(substr(text, 1, length(text) - 1))
    next
}

indent == 0 { enter("text"); print escaped(text); next }

mode == "entry" && indent > entry_indent + 4 { print escaped(text); next }

match(text, /   */) || text ~ /^-/ {
    cut = RSTART ? RSTART : length(text) + 1
    rest = substr(text, cut + RLENGTH)
    described = RSTART
    enter("entry")
    entry_indent = indent
    print ".TP\n\\fB" escaped(substr(text, 1, cut - 1)) "\\fR"
    print escaped(described ? rest : "")
    next
}

{ enter("literal"); print escaped(text) }

END {
    enter("gap")
    print ".SH SEE ALSO\n.na\n" see_also "\n.PP\nThe manual is in " escaped(docs) "."
}
