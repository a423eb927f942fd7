#!/usr/bin/env bash
# gpu_costs.sh BUILD CSV KEYS PLUGIN...: writes their counts, and prints a table of them.
set -euo pipefail
build=$1 csv=$2 keys=$3
shift 3

rows=$(mktemp -d)
trap 'rm -rf "$rows"' EXIT
# shellcheck disable=SC2016 # the inner shell expands these
printf '%s\0' "$@" | xargs -0 -P "$(nproc)" -n 1 bash -c \
    'name=$(basename "$4" .so) && "$1/tests/gpu_costs" "${name#ws_}" "$4" "$2" >"$3/$name"' \
    - "$build" "$keys" "$rows"
{
    echo design,operation,metric,value
    cat "$rows"/* | sort -s -t, -k1,1V
} >"$csv"

awk -F, '
    NR > 1 {
        if (!($1 in sum)) designs[++count] = $1
        sum[$1] += $3 == "moved" ? $4 : 0
        cell[$1, $3] = cell[$1, $3] ($2 == "insert" ? "" : " / ") sprintf($3 == "instructions" ? "%.0f" : "%.2f", $4)
    }
    END {
        print "Counts from the simulator, not speeds. Each cell is insert / hit / miss / erase.\n"
        print "| design | moved | sum | chain | fences | atomics | instructions |"
        print "| --- | --- | --- | --- | --- | --- | --- |"
        for (i = 1; i <= count; i++) {
            d = designs[i]
            printf "| %s | %s | %.1f | %s | %s | %s | %s |\n", d, cell[d, "moved"], sum[d], cell[d, "chain"],
                cell[d, "fences"], cell[d, "atomics"], cell[d, "instructions"]
        }
    }' "$csv"
echo
echo "wrote $csv"
