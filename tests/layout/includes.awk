# Prints each include that its file's folder may not have. Reads docs/architecture.md, whose table of
# folders is the rule, and then the paths of the source files, one a line.

function room_of(path) {
    while (sub(/[^\/]+\/?$/, "", path) && !(path in grants))
        continue
    return path
}

function without_dots(path) {
    while (sub(/\/\.\//, "/", path) || sub(/[^\/.][^\/]*\/\.\.\//, "", path))
        continue
    return path
}

# The file of ours that `name` means, or "" for a system header.
function resolve(file, name,    roots, count, i, path) {
    sub(/[^\/]*$/, "", file)
    count = split(file "::abi/:tests/", roots, ":")
    for (i = 1; i <= count; i++)
        if ((path = without_dots(roots[i] name)) in is_source)
            return path
    return ""
}

function may_include(file, header,    room, other) {
    room = room_of(file)
    other = room_of(header)
    return other == room || other == "abi/" || index(grants[room], "`" other "`") ||
           index(grants[room], "`" header "`")
}

function check_file(file,    line, header) {
    if (room_of(file) == "")
        print file " is in no folder of docs/architecture.md"
    while ((getline line <file) > 0) {
        if (!sub(/^[ \t]*#[ \t]*include[ \t]*["<]/, "", line))
            continue
        sub(/[">].*/, "", line)
        header = resolve(file, line)
        if (header != "" && !may_include(file, header))
            print file " may not include " header
    }
    close(file)
}

NR == FNR {
    if (split($0, cells, / *\| */) == 5 && cells[2] ~ /^`.*\/`$/)
        grants[substr(cells[2], 2, length(cells[2]) - 2)] = cells[4]
    next
}

{ is_source[$0] = 1 }

END {
    for (source in is_source)
        check_file(source)
}
