#!/usr/bin/env bash
# gpu_costs.sh BUILD: the tables of docs/gpu-costs.md, for every variant of `./build.sh tiles`.
set -euo pipefail
build=$1
PATH=$PATH:${CUDA_HOME:-/usr/local/cuda}/bin

row() {
    local name=${2##*/ws_}
    name=${name%.so}
    # ptxas reports each kernel's spills and then its registers.
    registers=$(ptxas -v -arch=sm_86 "$1/plugins/ws_$name.ptx" -o /dev/null 2>&1 |
        awk '/spill/ { spilt += $5 } /Used/ && $5 > most { most = $5 } END { print most, spilt }')
    echo "${name/./ } $registers $("$1/tests/gpu_costs" "$2")"
}
export -f row

# An NVIDIA A40 has 696 GB/s of memory bandwidth, and 84 multiprocessors that each issue up to four
# warp instructions a cycle at 1.74 GHz.
printf '%s\0' "$build"/lib/warpspeed/tiles/*.so | xargs -0 -P "$(nproc)" -n 1 bash -c 'row "$@"' - "$build" | sort -V | awk '
    function bound(at,    by_memory, by_issue) {
        by_memory = 696 / (32 * $at)
        by_issue = 84 * 4 * 1.74 / $(at + 3)
        return by_memory < by_issue ? by_memory : by_issue
    }
    function four(at, format) {
        return sprintf(format " / " format " / " format " / " format, $at, $(at + 4), $(at + 8), $(at + 12))
    }
    BEGIN {
        print "Each cell is insert / hit / miss / erase. Bounds are in billions a second on an A40, and are not measurements.\n"
        print "| design | shape | registers (bytes spilt) | sectors | atomics | requests | warp instructions | bound | bound of the mix |"
        print "| --- | --- | --- | --- | --- | --- | --- | --- | --- |"
    }
    {
        printf "| %s | %s | %d (%d) | %s | %s | %s | %s | %.1f / %.1f / %.1f / %.1f | %.2f |\n", $1, $2, $3, $4,
            four(5, "%.1f"), four(6, "%.2f"), four(7, "%.1f"), four(8, "%.0f"), bound(5), bound(9), bound(13), bound(17),
            4 / (1 / bound(5) + 1 / bound(9) + 1 / bound(13) + 1 / bound(17))
    }'
