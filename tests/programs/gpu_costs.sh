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

# An operation's name is its caller's, which a batch lacks, and one more word.
awk -F, '
    NR > 1 {
        caller = $2
        sub(/ ?[a-z]+$/, "", caller)
        row = $1 " | " (caller ? caller : "batch")
        if (!(row in sum)) rows[++count] = row
        sum[row] += $3 == "moved" ? $4 : 0
        cell[row, $3] = cell[row, $3] ($2 ~ /insert$/ ? "" : " / ") sprintf($3 == "instructions" ? "%.0f" : "%.2f", $4)
    }
    END {
        print "Counts from the simulator, not speeds. Each cell is insert / hit / miss / erase, or for an"
        print "insert-only table an add to a present key in place of the erase.\n"
        print "| design | caller | moved | sum | chain | fences | atomics | instructions | sectors | chain of 32 |"
        print "| --- | --- | --- | --- | --- | --- | --- | --- | --- | --- |"
        for (i = 1; i <= count; i++) {
            r = rows[i]
            printf "| %s | %s | %.1f | %s | %s | %s | %s | %s | %s |\n", r, cell[r, "moved"], sum[r], cell[r, "chain"],
                cell[r, "fences"], cell[r, "atomics"], cell[r, "instructions"], cell[r, "sectors"], cell[r, "chain of 32"]
        }
    }' "$csv"
echo
echo "wrote $csv"
