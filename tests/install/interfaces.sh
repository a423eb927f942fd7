#!/usr/bin/env bash
# interfaces.sh PREFIX CUDA DESIGN: what outside code is compiled against, from an installed tree.
# DESIGN is the folder that the frozen design was built in.
set -euo pipefail
prefix=$1 cuda=$2 frozen_design=$3
source_dir=$(realpath "$(dirname "$0")/../..")
frozen=$source_dir/tests/frozen/v1
# shellcheck source=tests/install/report.sh
. "$source_dir/tests/install/report.sh"
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

strict=(-Wall -Wextra -Wpedantic -Werror)
linking=(-L"$prefix/lib" "-Wl,-rpath,$prefix/lib" -lwarpspeed)
nvcc=$(PATH=$PATH:${CUDA_HOME:-/usr/local/cuda}/bin command -v nvcc) || cuda=OFF

header_compiles_alone() {
    printf '#include <warpspeed/%s>\nint main(void) { ws_config c = WS_CONFIG_INIT; return c.size != sizeof c; }\n' "$1" >alone.c
    cc -std=c11 "${strict[@]}" -I"$prefix/include" alone.c -o alone && ./alone
    c++ -std=c++17 "${strict[@]}" -I"$prefix/include" -x c++ alone.c -o alone && ./alone
}

exports_only() {
    nm -D --defined-only "$1" | awk -v allowed="$2" '$2 != "A" { all++; if ($3 !~ allowed) { print; bad++ } } END { exit bad || !all }'
}

links_only() {
    readelf -d "$1" | awk -v allowed="$2" '/NEEDED/ && $5 !~ allowed { print; bad++ } END { exit bad > 0 }'
}

keeps_every_version_1_symbol() {
    sed -n 's/^WS_API.*[ *]\(ws_[a-z_]*\)(.*/\1/p' "$frozen/warpspeed/warpspeed.h" | sort >promised
    nm -D --defined-only "$prefix/lib/libwarpspeed.so.1" | sed -n 's/.* \(ws_[a-z_]*\)@.*/\1/p' | sort >exported
    [ -s promised ]
    [ -z "$(comm -23 promised exported | tee /dev/stderr)" ]
}

version_1_programs_run() {
    cc "${strict[@]}" -I"$frozen" -shared -fPIC "$frozen/plugin.c" -o ws_frozen.so
    cc "${strict[@]}" -I"$frozen" "$frozen/application.c" "${linking[@]}" -o application
    WARPSPEED_PLUGIN_PATH=$work ./application frozen
    ./application iceberg_meta
}

version_1_kernel_runs() {
    "$nvcc" -rdc=true -fatbin -gencode 'arch=compute_75,code=[lto_75,compute_75]' -I"$frozen" "$frozen/kernel.cu" -o kernel.fatbin
    "$prefix/bin/warpspeed" list --names | xargs -P "$(nproc)" -I DESIGN ./application DESIGN kernel.fatbin
    WARPSPEED_PLUGIN_PATH=$frozen_design ./application linear kernel.fatbin
}

# A block with a main() is run too, unless it needs ranks. A plugin's must be in the built example.
manual_block_compiles() {
    case $1 in
    *.cuda) [ "$cuda" = OFF ] || "$nvcc" -x cu -rdc=true -fatbin -I"$prefix/include" "$1" -o block.fatbin ;;
    *mpi*) [ ! -e "$prefix/lib/libwarpspeed_mpi.so" ] || mpicc "${strict[@]}" -I"$prefix/include" "$1" "${linking[@]}" -lwarpspeed_mpi -o block ;;
    *plugins*) [[ $(<"$source_dir/examples/linear_plugin/linear.c") == *"$(<"$1")"* ]] ;;
    *) if grep -q 'int main' "$1"; then
        cc "${strict[@]}" -I"$prefix/include" "$1" "${linking[@]}" -o block && ./block
    else
        cc "${strict[@]}" -I"$prefix/include" -c "$1" -o block.o
    fi ;;
    esac
}

for header in warpspeed.h device.h plugin.h; do
    check "$header compiles alone" header_compiles_alone $header
done
check "the library exports only ws_*" exports_only "$prefix/lib/libwarpspeed.so.1" '^ws_'
check "the library links only libc and inih" links_only "$prefix/lib/libwarpspeed.so.1" 'lib(c|dl|pthread|inih)[.]|ld-linux'
for plugin in "$prefix"/lib/warpspeed/*.so; do
    check "$plugin exports one symbol" exports_only "$plugin" '^ws_plugin_entry$'
    check "$plugin links only libc" links_only "$plugin" 'libc[.]'
done
for headers in "$frozen" "$prefix/include"; do
    check "layouts in $headers" cc -I"$headers" -fsyntax-only "$frozen/layout.c"
done
check "version 1 symbols" keeps_every_version_1_symbol
check "a version 1 application and plugin" version_1_programs_run
[ "$cuda" = OFF ] || check "a version 1 kernel" version_1_kernel_runs

mkdir manual
awk '/^```(c|cuda)$/ { n = split(FILENAME, path, "/"); out = "manual/" path[n] "-" FNR "." substr($0, 4); next }
     /^```/ { out = "" } out { print > out }' "$source_dir/README.md" "$source_dir"/docs/*.md
for block in manual/*; do
    check "$block" manual_block_compiles "$block"
done
finish interfaces
