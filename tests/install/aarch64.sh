#!/usr/bin/env bash
# aarch64.sh FOLDER [QEMU]: cross-compiles, and runs tests/programs/stress.c under qemu. QEMU is one
# that has FEAT_LSE2, for the NEON build.
# Debian's arm64 libraries are unpacked into FOLDER, so the machine's own packages are not touched.
set -euo pipefail
folder=$1 new_qemu=${2:-}
source_dir=$(realpath "$(dirname "$0")/../..")
unset WARPSPEED_PLUGIN_PATH # whose plugins are for this machine
libraries=$folder/root/usr/lib/aarch64-linux-gnu

if [ ! -e "$libraries/libinih.so" ]; then
    echo "build.sh: downloading the arm64 build of inih into $folder"
    mkdir -p "$folder/apt/lists/partial"
    apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures::=arm64 -o APT::Sandbox::User="$(id -un)"
        -o Dir::State::Lists="$folder/apt/lists" -o Dir::State::Status=/dev/null -o Dir::Cache="$folder/apt")
    "${apt[@]}" update
    env -C "$folder/apt" "${apt[@]}" download libinih1:arm64 libinih-dev:arm64
    for package in "$folder"/apt/*.deb; do
        dpkg-deb -x "$package" "$folder/root"
    done
fi

cmake -S "$source_dir" -B "$folder" -G Ninja -DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR=aarch64 \
    -DCMAKE_C_COMPILER=aarch64-linux-gnu-gcc -DWARPSPEED_PROGRAMS=OFF -DWARPSPEED_MPI=OFF -DWARPSPEED_WERROR=ON \
    -DINIH_LIBRARY="$libraries/libinih.so" -DINIH_INCLUDE_DIR="$folder/root/usr/include" >/dev/null
cmake --build "$folder"

cd "$source_dir"
# shellcheck source=tests/support/checks.sh
. tests/support/checks.sh

compile() {
    aarch64-linux-gnu-gcc -O2 -D_GNU_SOURCE -Iabi -I. -Itests "tests/programs/$1.c" "${@:2}" \
        tools/common/{cli,progress,tables,threads}.c -L"$folder/lib" -lwarpspeed -Wl,-rpath,"$folder/lib:$libraries" -o "$folder/$1"
}

# on CPU PROGRAM [ARGUMENT]...
on() {
    "${new_qemu:-qemu-aarch64}" -cpu "$1" -L /usr/aarch64-linux-gnu "$folder/$2" "${@:3}"
}

# The instructions that could change a table, in the functions that are only for queries.
table_stores_of_queries() {
    aarch64-linux-gnu-objdump -d --no-show-raw-insn "$folder/plugins/CMakeFiles/ws_$1.$2.dir/__/core/cpu/host.c.o" |
        awk '/>:$/ { is_query = /ws_(host_query|query_)/; found += is_query }
             is_query && ($2 ~ /^(cas|swp|stl|stx|(ld|st)(add|clr|set|eor|[su]m))/ || /dmb\tish$/ || /bl.*__aarch64_/) { stores++ }
             END { print found ? stores + 0 : "no queries" }'
}

# A flat design loads words and not pairs, so its portable build needs no store either.
only_portable_queries_have_stores() {
    prints 0 table_stores_of_queries "$1" neon
    if [[ $1 == flat* ]]; then
        prints 0 table_stores_of_queries "$1" portable
    else
        [ "$(table_stores_of_queries "$1" portable)" -gt 0 ]
    fi
}

only_neon_queries_run_on_read_only_pages() {
    on neoverse-v1 read_only "$folder/lib/warpspeed/ws_$1.so" 1
    ulimit -c 0
    [[ $(on neoverse-v1 read_only "$folder/lib/warpspeed/ws_$1.so" 0 2>&1) == *"signal 11"* ]]
}

compile read_only
compile stress tools/warpspeed/adversarial.c tests/table/long_batches.c tests/concurrency/long_race.c \
    tests/dictionary/{model,samples,sharing}.c \
    tools/warpspeed/check/{calls,crowding,extremes,growth,history,limits,linearizable,model,races,repeats,support,tickets,write_race}.c

check "the portable build, on a processor with no FEAT_LSE2" on cortex-a72 stress
for plugin in "$folder"/lib/warpspeed/*.so; do
    design=$(basename "$plugin" .so)
    design=${design#ws_}
    check "the machine code of $design's queries" only_portable_queries_have_stores "$design"
    if [ -z "$new_qemu" ]; then
        skip "the NEON build of $design" "no qemu 8.1 or later"
        continue
    fi
    case $design in
    flat) check "flat's queries on read-only pages" on neoverse-v1 read_only "$plugin" 1 ;;
    flat*) ;; # whose values are too narrow for that program
    *) check "$design's queries on read-only pages" only_neon_queries_run_on_read_only_pages "$design" ;;
    esac
    WS_TEST_DESIGN=$design check "the NEON build of $design" on neoverse-v1 stress 1 neon
done
finish aarch64
