#!/usr/bin/env bash
# headers.sh PREFIX: the installed headers each stand alone, and the libraries export and link only
# what they should.
set -euo pipefail
# shellcheck source=tests/interfaces/installed.sh
. "$(dirname "$0")/installed.sh"

# header_compiles_alone FOLDER HEADER
header_compiles_alone() {
    printf '#include <warpspeed/%s>\nint main(void) { return 0; }\n' "$2" >alone.c
    compile_c -std=c11 -I"$1" -fsyntax-only alone.c
    compile_c -std=c++17 -I"$1" -fsyntax-only -DOMPI_SKIP_MPICXX -x c++ alone.c
}

# finds_a_broken_header TEXT: TEXT is wrong in only one of the two languages.
finds_a_broken_header() {
    mkdir -p broken/warpspeed
    echo "$1" >broken/warpspeed/a.h
    fails header_compiles_alone broken a.h
}

initialiser_sets_the_size() {
    printf '#include <warpspeed/%s>\nint main(void) { ws_config c = WS_CONFIG_INIT; return c.size != sizeof c; }\n' "$1" >sized.c
    compile_c -std=c11 -I"$prefix/include" sized.c -o sized
    ./sized
    compiler=c++ compile_c -std=c++17 -I"$prefix/include" -x c++ sized.c -o sized
    ./sized
}

gives_every_subject() {
    echo '#include <warpspeed/warpspeed.h>' | cc -I"$prefix/include" -M -x c - | grep -o 'warpspeed/[a-z_]*[.]h' | sort -u >included
    cd "$prefix/include"
    printf '%s\n' warpspeed/*.h | grep -vE '/(device|plugin|warpspeed_mpi)[.]h' | sort | diff - "$work/included"
}

# As NVRTC sees it: with no system headers, and with size_t built in.
kernels_need_no_libc() {
    c++ -nostdinc -D__CUDACC_RTC__ -Dsize_t=__SIZE_TYPE__ -I"$prefix/include" -fsyntax-only -x c++ "$prefix/include/warpspeed/device.h"
}

is_short() {
    awk 'END { print NR " lines"; exit NR > 300 }' "$1"
}

exports_only() {
    nm -D --defined-only "$1" | awk -v allowed="$2" '$2 != "A" { all++; if ($3 !~ allowed) { print; bad++ } } END { exit bad || !all }'
}

links_only() {
    readelf -d "$1" | awk -v allowed="$2" '/NEEDED/ && $5 !~ allowed { print; bad++ } END { exit bad > 0 }'
}

for header in "$prefix"/include/warpspeed/*.h; do
    name=${header##*/} checker=check
    [ "$name" != warpspeed_mpi.h ] || checker=check_with_mpi
    $checker "$name compiles alone" header_compiles_alone "$prefix/include" "$name"
    check "$name has at most 300 lines" is_short "$header"
done
check "a header that is not C" finds_a_broken_header 'namespace a {}'
check "a header that is not C++" finds_a_broken_header 'extern int class;'
for name in warpspeed.h device.h plugin.h; do
    check "WS_CONFIG_INIT from $name" initialiser_sets_the_size $name
done
check "warpspeed.h gives every subject" gives_every_subject
check "device.h needs no C library" kernels_need_no_libc
check "the library exports only ws_*" exports_only "$prefix/lib/libwarpspeed.so.1" '^ws_'
check "the library links only libc and inih" links_only "$prefix/lib/libwarpspeed.so.1" 'lib(c|dl|pthread|inih)[.]|ld-linux'
check "a library that links more" fails links_only "$prefix/lib/libwarpspeed.so.1" 'libc[.]'
for plugin in "$prefix"/lib/warpspeed/*.so; do
    check "$plugin exports one symbol" exports_only "$plugin" '^ws_plugin_entry$'
    check "$plugin links only libc" links_only "$plugin" 'libc[.]'
done
finish headers
