#!/usr/bin/env bash
# releases.sh PREFIX: what was written against each release in tests/frozen still compiles, and what
# was compiled against it still runs.
set -euo pipefail
export LC_ALL=C
# shellcheck source=tests/interfaces/installed.sh
. "$(dirname "$0")/installed.sh"
mapfile -t releases < <(printf '%s\n' "$source_dir"/tests/frozen/v[0-9]* | sort -V)
newest=${releases[-1]}

exported_by() {
    nm -D --defined-only "$prefix/lib/$1" | sed -n 's/.* \(ws_[a-z_]*\)\(@.*\)\?$/\1/p' | sort
}

# keeps_every_symbol HEADER LIBRARY
keeps_every_symbol() {
    sed -n 's/^WS_API.*[ *]\(ws_[a-z_]*\)(.*/\1/p' "$1" | sort >promised
    exported_by "$2" >exported
    [ -s promised ]
    prints '' comm -23 promised exported
}

# programs_run RELEASE HEADERS. A released plugin's initialisers lack the slots that came later.
programs_run() {
    compile_c -I"$2" -Wno-missing-field-initializers -shared -fPIC "$1/plugin.c" -o ws_frozen.so
    link_c application -I"$2" -pthread "$1/application.c"
    WARPSPEED_PLUGIN_PATH=$work ./application frozen | sort -u >used
    grep -oP '(?<=note_use\(")\w+' "$1/plugin.c" | sort -u >offered || :
    diff offered used
    ./application iceberg_meta
}

# kernel_runs RELEASE HEADERS DESIGN...
kernel_runs() {
    nvcc -rdc=true -fatbin -gencode 'arch=compute_75,code=[lto_75,compute_75]' -I"$2" "$1/kernel.cu" -o kernel.fatbin
    link_c application -I"$2" -pthread "$1/application.c"
    printf '%s\n' "${@:3}" | xargs -P "$(nproc)" -I DESIGN ./application DESIGN kernel.fatbin
}

kit_keeps_its_names() {
    cc -w -fsyntax-only -I"$prefix/include" -I"$prefix/include/warpspeed/kit" -D_GNU_SOURCE -DWS_SLOTS=15 -DWS_TILE=2 "$1"
}

# What the headers in FOLDER declare: their names, and how many fields each struct has.
declarations_in() {
    cat "$1"/warpspeed/*.h | sed 's/^#/ /' | cc -w -E -P -x c - | awk '
        /^typedef struct .*{/ { fields = 0; is_struct = 1; next }
        is_struct && /^}/ { print $2, fields; is_struct = 0 }
        is_struct { line = $0; fields += gsub(/[,;]/, "", line) }
        { for (n = split($0, words, /[^A-Za-z0-9_]+/); n > 0; n--) if (words[n] ~ /^(ws|WS)_/) print words[n] }' | sort -u
}

# version_covers HEADERS VERSION: it is the newest release's if they declare no more, and else later.
version_covers() {
    local released=${newest##*/v} minor=${2%.*}
    declarations_in "$newest" >released
    declarations_in "$1" >declared
    printf '%s\n' "$released" "$minor" | sort -CV
    [ "$minor" != "$released" ] || diff released declared
}

# finds_growth EDIT: today's headers, so edited, could not keep the newest release's version.
finds_growth() {
    rm -rf grown
    cp -r "$prefix/include" grown
    sed -i "$1" grown/warpspeed/*.h
    fails version_covers grown "${newest##*/v}.0"
}

version_is_reported() {
    local version
    version=$(pkg-config --modversion warpspeed)
    printf '#include <stdio.h>\n#include <warpspeed/warpspeed.h>\nint main(void) { puts(ws_version()); }\n' >version.c
    link_c version -I"$prefix/include" version.c
    prints "$version" ./version
    version_covers "$prefix/include" "$version"
}

# Prints, for each field and each enum's value in the header, a sed command that moves or changes it.
changes_to() {
    awk '/^typedef struct .*{/ { is_struct = 1; next }
         /^}/ { is_struct = 0 }
         is_struct && /^    [a-z]/ { print FNR "s/^/char moved[8];/" }
         !/^ *\/?\*/ { for (line = $0; match(line, /WS_[A-Z0-9_]+ = -?[0-9]+/); line = substr(line, RSTART + RLENGTH))
                           print FNR "s/" substr(line, RSTART, RLENGTH) "/& + 1000/" }' "$1"
}

# It must fail by an assertion, and not because the edit spoilt the header.
layout_catches() {
    cp -r "$1/warpspeed" changed
    sed -i "$3" "changed/warpspeed/$2"
    fails cc -Ichanged -fsyntax-only "$newest/layout.c" | grep 'static assertion failed' >/dev/null
}

layout_catches_every_change() {
    local header change
    mkdir -p changed
    for header in warpspeed.h plugin.h device.h; do
        changes_to "$newest/warpspeed/$header" >changes
        [ -s changes ]
        while read -r change; do
            echo "$header: $change"
            layout_catches "$newest" "$header" "$change"
        done <changes
    done
}

quick_checks() {
    local release headers
    for release in "${releases[@]}"; do
        for headers in "$release" "$prefix/include"; do
            check "${release##*/}'s layouts in $headers" cc -I"$headers" -fsyntax-only "$release/layout.c"
            check "${release##*/}'s program and plugin, with $headers" programs_run "$release" "$headers"
        done
        check "${release##*/}'s symbols" keeps_every_symbol "$release/warpspeed/warpspeed.h" libwarpspeed.so.1
    done
    for release in "$source_dir"/tests/frozen/*/kit_names.c; do
        check "$release" kit_keeps_its_names "$release"
    done
    check_with_mpi "MPI's signatures" compile_c -I"$prefix/include" -fsyntax-only "$newest/layout.c"
    check_with_mpi "MPI's symbols" keeps_every_symbol "$newest/warpspeed/warpspeed_mpi.h" libwarpspeed_mpi.so.1
    check_on_cuda "the newest release's kernel" kernel_runs "$newest" "$newest" double_meta
    check "the version" version_is_reported
    check "a new call with the old version" finds_growth 's/^WS_API void ws_close.*/& void ws_another(void);/'
    check "a new field with the old version" finds_growth 's/^} ws_config;/int another;\n&/'
}

long_checks() {
    local release designs
    mapfile -t designs < <(WARPSPEED_PLUGIN_PATH='' "$prefix/bin/warpspeed" list --names)
    check_on_cuda "v1's kernel on every design" kernel_runs "${releases[0]}" "${releases[0]}" "${designs[@]}"
    WARPSPEED_PLUGIN_PATH=${WS_TEST_FROZEN_DESIGN:?} \
        check_on_cuda "v1's kernel on its own design" kernel_runs "${releases[0]}" "${releases[0]}" linear
    for release in "${releases[@]}"; do
        check_on_cuda "${release##*/}'s kernel, with today's headers" kernel_runs "$release" "$prefix/include" cuckoo
    done
    check "the layouts catch every change" layout_catches_every_change
}

[ "${WS_TEST_TIER:-}" = long ] || quick_checks
[ "${WS_TEST_TIER:-}" = quick ] || long_checks
finish releases
