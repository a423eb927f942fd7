#!/usr/bin/env bash
# layout.sh BUILD: the tree keeps to docs/architecture.md. Each check is also shown a fault to find.
set -euo pipefail
export LC_ALL=C
build=$(realpath "$1")
source_dir=$(realpath "$(dirname "$0")/../..")
# shellcheck source=tests/support/checks.sh
. "$source_dir/tests/support/checks.sh"
make_scratch
cd "$source_dir"

# sources FOLDER [FIND OPTION]...
sources() {
    find "$@" -path './build*' -prune -o -regex '.*\.\(c\|h\|cc\|cu\|cuh\)' -print | sed 's,^\./,,'
}

forbidden_includes() {
    sources . | awk -f "$source_dir/tests/layout/includes.awk" "$source_dir/docs/architecture.md" -
}

# finds_include FILE NAME HEADER: when FILE includes NAME, which means HEADER.
finds_include() {
    cd "$(mktemp -d -p "$work")"
    mkdir -p "$(dirname "$1")" "$(dirname "$3")"
    echo "#include $2" >"$1"
    : >"$3"
    prints "$1 may not include $3" forbidden_includes
}

# Prints "CALLER CALLEE" for each object named on standard input that uses a symbol of another.
calls() {
    xargs nm --print-file-name --portability | awk '
        { sub(/:$/, "", $1) }
        $3 == "U" { users[$2] = users[$2] " " $1 }
        $3 ~ /^[BDRT]$/ { home[$2] = $1 }
        END { for (name in home) for (i = split(users[name], user); i > 0; i--) print user[i], home[name] }'
}

goes_one_way() {
    local order
    order=$(tsort) || return
    [ -n "$order" ]
}

# calls_go_one_way FOLDER TARGET: between the library's files, and between its folders.
calls_go_one_way() {
    local files source
    files=$(sources "$1" | sed "s,^$1/,,")
    cd "$build/$1/CMakeFiles/$2.dir"
    for source in $files; do
        [ ! -e "$source.o" ] || echo "./$source.o"
    done | calls >"$work/calls"
    goes_one_way <"$work/calls"
    sed 's,/[^/ ]*\.o,,g' "$work/calls" | goes_one_way
}

finds_a_circle() {
    cd "$work"
    echo 'void b(void); void a(void) { b(); }' >a.c
    echo 'void a(void); void b(void) { a(); }' >b.c
    cc -c a.c b.c
    printf '%s\n' a.o b.o | calls >circle
    head -1 circle | goes_one_way
    fails goes_one_way <circle
}

ignored_failures() {
    awk -f "$source_dir/tests/layout/ignored_failures.awk" "$@"
}

finds_an_ignored_failure() {
    echo "$1" >"$work/script.sh"
    prints "$work/script.sh:1: $1" ignored_failures "$work/script.sh"
}

check "includes keep to the table" prints '' forbidden_includes
check "a back end that includes its caller" finds_include loader/cpu/a.c '"loader/table/b.h"' loader/table/b.h
check "a tool that includes an example" finds_include tools/kmer/a.c '"../../examples/b.h"' examples/b.h
check "a tool that includes the kit" finds_include tools/kmer/a.cu '<core/kit.h>' core/kit.h
check "a header beside one that is allowed" finds_include loader/table/a.c '"loader/cpu/pool.h"' loader/cpu/pool.h
check "at most six files lie flat in loader/" [ "$(sources loader -maxdepth 1 | wc -l)" -le 6 ]
check "libwarpspeed's calls go one way" calls_go_one_way loader warpspeed
[ ! -e "$build/lib/libwarpspeed_mpi.so" ] || check "libwarpspeed_mpi's calls go one way" calls_go_one_way loader/mpi warpspeed_mpi
check "a circle of calls" finds_a_circle
check "a folder that looks inside a table" finds_include loader/dictionary/a.c '"loader/table/gate.h"' loader/table/gate.h
check "no test script ignores a failure" prints '' ignored_failures tests/{install,interfaces,layout,support}/*.sh
while read -r statement; do
    check "$statement" finds_an_ignored_failure "$statement"
done <tests/layout/ignored_failures.txt
finish layout
