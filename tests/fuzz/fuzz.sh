#!/usr/bin/env bash
# fuzz.sh BUILD SECONDS [READER]...: from the top of the tree. Corpora and findings stay in BUILD/fuzz.
set -euo pipefail
build=$1 seconds=$2
shift 2
[ $# -gt 0 ] || set -- tensor sequences trace workload counts snapshot
work=$build/fuzz
mkdir -p "$work"

flags=(-g -O1 '-fsanitize=fuzzer,address,undefined' -fno-sanitize-recover=all -D_GNU_SOURCE -I. -Iabi)
clang "${flags[@]}" tests/fuzz/snapshot.c loader/{error,thread_state}.c loader/snapshot/reader.c \
    loader/system/{crc32,regular_file}.c -lz -o "$work/snapshot-reader"
clang "${flags[@]}" tests/fuzz/readers.c tools/common/*.c loader/system/replace.c \
    tools/cache/{string_keys,trace*}.c tools/contract/tensor*.c \
    tools/kmer/{saved_counts,sequence_reader,source}.c tools/warpspeed/bench/workload.c \
    -Wl,--wrap={exit,calloc,reallocarray,free,byte_source_open,byte_source_close,ws_open,ws_close} \
    -L"$build/lib" -Wl,-rpath,"$build/lib" -lwarpspeed -lz -lbz2 -llzma -lzstd -lm -o "$work/readers"

# seed READER CHOICE: standard input, as it is and saved in other ways.
seed() {
    mkdir -p "$work/$1"
    cat >"$work/seed"
    for filter in cat gzip bzip2 xz 'xz --format=lzma' zstd 'iconv -c -t UTF-16'; do
        { printf '%b' "\\0$2"; $filter <"$work/seed" 2>/dev/null || true; } >"$work/$1/$(cksum <<<"$filter$(cksum <"$work/seed")" | tr ' ' -)"
    done
}

printf '%%%%MatrixMarket matrix coordinate real symmetric\n%% c\n2 2 2\n2 1 3\n2 2 1D0\n' | seed tensor 2
printf '%%%%MatrixMarket matrix array integer skew-symmetric\n3 3\n1\n0\n2\n' | seed tensor 2
printf '%%%%MatrixMarket matrix coordinate pattern general\n2 2 1\n1 2\n' | seed tensor 2
printf '%%%%MatrixMarket tensor array real general\n2 1 2\n1\n0\n2\n3\n' | seed tensor 2
printf '%%%%MatrixMarket vector coordinate real general\n3 1\n2 1\n' | seed tensor 2
printf '3 3 2\n1 1 1\n2 2 1\n' | seed tensor 6
printf 'sptensor\n2\n2 2\n1\n1.0e+00 2 1\n' | seed tensor 1
printf '# c\n2 1\n3,3,\n"0",2,1.5\n' | seed tensor 0
printf ';c\n>a\nACGTNU\nacgt\n@b\nACGT\n+\n@III\n' | seed sequences 2
printf 'ACG\nTTT 3\n' | seed sequences 202
printf 'title\n# c\ntime,key,size\n1,"a,""b",3\n*\n2,0x1f,4\n' | seed trace 3
printf 'sep=;\nid;x;y\nab;1,5;2\n' | seed trace 2
printf '1 # c\n*\n2\n' | seed trace 0
printf '! c\nrecordcount=9\nreadproportion: 0.5\nrequestdistribution=hotspot\nhotspotdatafraction=1\n' | seed workload 5
for k in 1 5 32; do
    printf '>a\nGATTACA%0300d\n' 0 | tr 0 A | "$build/bin/ws-kmer" --backend cpu -k $k --save - 2>/dev/null | seed counts 1
done

mkdir -p "$work/snapshot"
for sample in v1/table.ws snapshot-v2/table.ws; do
    for choice in 0 1; do
        { printf '%b' "\\0$choice"; cat "tests/frozen/$sample"; } >"$work/snapshot/$choice-${sample%/*}"
    done
done

fuzz_one() {
    local program=$work/readers
    [ "$1" != snapshot ] || program=$work/snapshot-reader
    WS_FUZZ_READER=$1 setarch "$(uname -m)" -R "$program" "$work/$1" -max_total_time="$seconds" \
        -max_len=4096 -timeout=20 -close_fd_mask=2 -artifact_prefix="$work/$1-" >"$work/$1.log" 2>&1 ||
        { tail -40 "$work/$1.log" && return 1; }
    echo "$1: $(tail -1 "$work/$1.log")"
}

export -f fuzz_one
export work seconds
# shellcheck disable=SC2016 # for the inner shell
printf '%s\n' "$@" | xargs -P "$(nproc)" -n 1 bash -c 'fuzz_one "$0"'
