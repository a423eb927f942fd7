#!/usr/bin/env bash
# fuzz.sh BUILD SECONDS [READER]...: from the top of the tree. Corpora and findings stay in BUILD/fuzz.
set -euo pipefail
build=$1 seconds=$2
shift 2
[ $# -gt 0 ] || set -- tensor sequences segments trace workload counts snapshot dictionary
work=$build/fuzz
mkdir -p "$work"

flags=(-g -O1 '-fsanitize=fuzzer,address,undefined' -fno-sanitize-recover=all -D_GNU_SOURCE -I. -Iabi)
clang "${flags[@]}" tests/fuzz/snapshot.c loader/{error,thread_state}.c loader/snapshot/reader.c \
    loader/system/{crc32,regular_file}.c -lz -o "$work/snapshot-reader"
clang "${flags[@]}" tests/fuzz/dictionary.c loader/{.,system,cpu,registry,table,steps,dictionary}/*.c \
    loader/cuda/absent.c -linih -lz -o "$work/dictionary-reader"
clang "${flags[@]}" tests/fuzz/readers.c tools/common/*.c loader/system/replace.c \
    tools/cache/trace*.c tools/contract/tensor*.c \
    tools/kmer/{clean_lines,letters,parsing,saved_counts,scan,sequence_reader,source,window}.c \
    tools/warpspeed/bench/workload.c -DSEGMENT_BITS=7 \
    -Wl,--wrap={exit,calloc,reallocarray,free,byte_source_open,byte_source_close,ws_dictionary_open,ws_dictionary_close} \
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
for choice in 2 12; do
    printf '@%s\nACGTNAC\n+\n@+IIIII\n' {1..20}$choice | seed segments $choice
    printf '>%s\nACGTNAC\r\nggt\n' {1..20}$choice | seed segments $choice
done
printf 'ACG\nTTT 3\n' | seed sequences 202
printf 'title\n# c\ntime,key,size\n1,"a,""b",3\n*\n2,0x1f,4\n' | seed trace 3
printf 'sep=;\nid;x;y\nab;1,5;2\n' | seed trace 2
printf '1 # c\n*\n2\n' | seed trace 0
printf '! c\nrecordcount=9\nreadproportion: 0.5\nrequestdistribution=hotspot\nhotspotdatafraction=1\n' | seed workload 5
for k in 1 5 32; do
    printf '>a\nGATTACA%0300d\n' 0 | tr 0 A | "$build/bin/ws-kmer" --backend cpu -k $k --save - 2>/dev/null | seed counts 1
done

mkdir -p "$work"/{snapshot,dictionary}
for sample in tests/frozen/{v1,snapshot-v2}/table.ws tests/frozen/dictionary-v1/*.wsd; do
    reader=snapshot
    [[ $sample != *.wsd ]] || reader=dictionary
    for choice in 0 1; do
        { printf '%b' "\\0$choice"; cat "$sample"; } >"$work/$reader/$choice-${sample//\//-}"
    done
done

fuzz_one() {
    local program=$work/readers
    [ ! -e "$work/$1-reader" ] || program=$work/$1-reader
    WS_FUZZ_READER=$1 setarch "$(uname -m)" -R "$program" "$work/$1" -max_total_time="$seconds" \
        -max_len=4096 -timeout=20 -close_fd_mask=2 -artifact_prefix="$work/$1-" >"$work/$1.log" 2>&1 ||
        { tail -40 "$work/$1.log" && return 1; }
    echo "$1: $(tail -1 "$work/$1.log")"
}

export -f fuzz_one
export work seconds WARPSPEED_PLUGIN_PATH=$build/lib/warpspeed
# shellcheck disable=SC2016 # for the inner shell
printf '%s\n' "$@" | xargs -P "$(nproc)" -n 1 bash -c 'fuzz_one "$0"'
