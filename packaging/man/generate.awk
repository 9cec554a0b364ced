# Makes the man pages from the comments in the public headers.
#
#     awk -v out=DIR -v version=X -f generate.awk include/faden/*.h
#
# DIR/man3 gets a page for each call, DIR/man7 one for each header and an index. A call's comment
# stands directly above it. Its first paragraph is the summary, a paragraph that starts with
# "Returns" begins RETURN VALUE, and indented lines are kept as they are. A call without a comment
# is an error.

# Reading

FNR == 1 {
    header = FILENAME
    sub(/.*\//, "", header)
    sub(/\.h$/, "", header)
    headers[++header_count] = header
    comment = code = ""
}

code == "" && (in_comment || /^\/\*/) {
    if (!in_comment)
        comment = ""
    in_comment = !/\*\/$/
    line = $0
    sub(/ *\*\/$/, "", line)
    sub(/^(\/\*| \*) ?/, "", line)
    comment = comment line "\n"
    if (!in_comment && !(header in introduction))
        introduction[header] = comment
    next
}

code == "" && (/^$/ || /^extern "C"/ || /^}/ || (/^#/ && !/^#define [A-Z_0-9]+[ (]/)) {
    comment = ""
    next
}

{
    code = code $0 "\n"
    if (code ~ /^#/ ? !/\\$/ : code ~ /[{]/ ? /^}/ || code ~ /^[^\n]*};\n$/ : /;( *\/\*.*)?$/) {
        if (code ~ /^(#define|typedef|(struct|enum|union) [a-z_0-9]+( [{]|;))/)
            add_definition()
        else
            add_call()
        comment = code = ""
    }
}

function first_match(text, pattern) {
    return match(text, pattern) ? substr(text, RSTART, RLENGTH) : ""
}

function add_call(    name) {
    name = first_match(code, "faden_[a-z][a-z_0-9]*[(]")
    sub(/[(]/, "", name)
    if (name == "")
        return
    if (comment == "") {
        printf "%s:%d: %s has no comment above it\n", FILENAME, FNR, name > "/dev/stderr"
        failed = 1
    }
    gsub(/[ \n]*__attribute__[(][(][^;\n]*[)][)]/, "", code)
    calls[++call_count] = name
    header_of[name] = header
    prototype[name] = code
    contract[name] = comment
}

function add_definition(    name) {
    name = first_match(code, "(faden|FADEN)_[A-Za-z_0-9]+")
    if (name == "" || name ~ /^(faden|FADEN)__/)
        return
    defined_in[name] = header
    if (code ~ /^#define [A-Z_0-9]+[(]/)
        code = first_match(code, "^[^)]*[)]") " ...\n"
    gsub(/[^\n]*faden__[^\n]*\n/, "", code)
    sub(/[{]\n}/, "{ /* private */ }", code)
    if (comment != "" || code ~ /[{(]/)
        type[name] = paragraphs(comment) verbatim(code)
    definitions[header] = definitions[header] paragraphs(comment) verbatim(code)
}

# Markup

function escape(text,    parts, count, i) {
    count = split(text, parts, "\\")
    text = parts[1]
    for (i = 2; i <= count; i++)
        text = text "\\e" parts[i]
    return text
}

function code_line(line) {
    line = escape(line)
    gsub(/-/, "\\-", line)
    gsub(/'/, "\\(aq", line)
    return "\\&" line "\n"
}

function prose_line(line) {
    line = escape(line)
    gsub(/-?(faden|FADEN)_[A-Za-z_0-9]+|-E[A-Z]+/, "\\fB&\\fR", line)
    gsub(/\\fB-/, "\\fB\\-", line)
    return "\\&" line "\n"
}

function verbatim(text,    lines, count, i, result) {
    count = split(text, lines, "\n")
    for (i = 1; i < count; i++)
        result = result code_line(lines[i])
    return ".PP\n.EX\n" result ".EE\n"
}

function paragraphs(text,    lines, count, i, result, block, fresh) {
    count = split(text, lines, "\n")
    fresh = 1
    for (i = 1; i <= count; i++) {
        if (lines[i] ~ /^ / || (block != "" && lines[i] == "" && lines[i + 1] ~ /^ /)) {
            block = block lines[i] "\n"
            continue
        }
        if (block != "") {
            result = result verbatim(block)
            block = ""
            fresh = 1
        }
        if (lines[i] != "")
            result = result (fresh ? ".PP\n" : "") prose_line(lines[i])
        fresh = lines[i] == ""
    }
    return result
}

# The first sentence, as man's NAME line wants it.
function summary(text) {
    gsub(/\n/, " ", text)
    sub(/\. .*/, "", text)
    if (text ~ /^[A-Z][a-z ]/)
        text = tolower(substr(text, 1, 1)) substr(text, 2)
    return escape(text)
}

function library(name) {
    return name == "http" || name == "tls" ? "faden-" name : "faden"
}

# Writing

function begin_page(name, section, title) {
    close(page)
    page = out "/man" section "/" name "." section
    printf ".TH %s %d \"\" \"faden %s\"\n.nh\n.ad l\n", toupper(name), section, version > page
    printf ".SH NAME\n%s \\- %s\n", name, title > page
}

function write_section(title, body) {
    sub(/^\.PP\n/, "", body)
    if (body != "")
        printf ".SH %s\n%s", title, body > page
}

function synopsis(name, declaration) {
    return verbatim("#include <faden/" name ".h>\n" (declaration ? "\n" declaration : "")) \
        ".PP\nCompile and link with\n.BR \"pkg\\-config \\-\\-cflags \\-\\-libs " library(name) "\" .\n"
}

# Fill `found` with the public names in text, each once and in order, and count them.
function mentions(text, found,    seen, count, name) {
    while ((name = first_match(text, "faden_[a-z][a-z_0-9]*")) != "") {
        text = substr(text, RSTART + RLENGTH)
        if (!seen[name]++)
            found[++count] = name
    }
    return count
}

function write_call(name,    text, returns, found, count, i, types, related) {
    text = contract[name]
    if (match(text, /\n\nReturns/)) {
        returns = substr(text, RSTART + 2)
        text = substr(text, 1, RSTART)
    }
    count = mentions(prototype[name], found)
    for (i = 1; i <= count; i++)
        if (found[i] in type)
            types = types type[found[i]]
    count = mentions(contract[name], found)
    for (i = 1; i <= count; i++)
        if (found[i] in prototype && found[i] != name)
            related = related ".BR " found[i] " (3),\n"

    begin_page(name, 3, summary(text))
    write_section("SYNOPSIS", synopsis(header_of[name], prototype[name]))
    write_section("DESCRIPTION", paragraphs(text))
    write_section("RETURN VALUE", paragraphs(returns))
    write_section("TYPES", types)
    write_section("SEE ALSO", related ".BR faden-" header_of[name] " (7),\n.BR faden (7)\n")
}

function entry(name, section, text) {
    return ".TP\n.BR " name " (" section ")\n" summary(text) "\n"
}

function write_header(name,    i, list) {
    for (i = 1; i <= call_count; i++)
        if (header_of[calls[i]] == name)
            list = list entry(calls[i], 3, contract[calls[i]])
    if (list == "")
        return ""
    begin_page("faden-" name, 7, summary(introduction[name]))
    write_section("SYNOPSIS", synopsis(name))
    write_section("DESCRIPTION", paragraphs(introduction[name]))
    write_section("CALLS", list)
    write_section("TYPES AND MACROS", definitions[name])
    write_section("SEE ALSO", ".BR faden (7)\n")
    return entry("faden-" name, 7, introduction[name])
}

END {
    if (failed)
        exit 1
    for (i = 1; i <= call_count; i++)
        write_call(calls[i])
    for (i = 1; i <= header_count; i++)
        topics = topics write_header(headers[i])
    begin_page("faden", 7, "fibers for network servers")
    write_section("DESCRIPTION", paragraphs("A server is plain blocking code, one fiber for each " \
        "connection, started by faden_run. A call that fails returns a negative errno value. " \
        "In a struct of options, each field's comment ends with its default. " \
        "<faden.h> includes the whole core; each header has a page that lists its calls:\n") topics)
    for (name in defined_in) {
        close(page)
        page = out "/man3/" name ".3"
        print ".so man7/faden-" defined_in[name] ".7" > page
    }
}
