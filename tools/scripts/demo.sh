#!/usr/bin/env bash
# demo.sh BUILD GENOME: counts 31-mers through every design that holds them. An empty GENOME is generated.
set -euo pipefail
export LC_ALL=C
build=$1 genome=$2

if [ -n "$genome" ]; then
    echo "31-mers of E. coli 536, from Debian's bowtie-examples"
else
    echo "Debian's bowtie-examples cannot be had here, so these are 31-mers of a generated sequence"
    genome=$build/generated.fa
    awk 'BEGIN {
        srand(1)
        printf ">generated"
        for (i = 0; i < 5000000; i++)
            printf "%s%s", i % 70 ? "" : "\n", substr("ACGT", 1 + int(rand() * 4), 1)
    }' >"$genome"
fi

printf '\n%-14s %9s %8s %12s  %s\n' design distinct seconds 'bytes a key' 'ran on'
{ "$build/bin/warpspeed" list --names && echo flat; } | while IFS= read -r design; do
    start=$EPOCHREALTIME
    counts=$("$build/bin/ws-kmer" --stats --design "$design" "$genome")
    awk -v design="$design" -v start="$start" -v end="$EPOCHREALTIME" '
        { figure[$1] = substr($0, length($1) + 2) }
        END {
            seconds = figure["processor"] ~ /simulator/ ? "-" : sprintf("%.2f", end - start)
            printf "%-14s %9d %8s %12.1f  %s\n", design, figure["distinct"], seconds,
                figure["bytes"] / figure["distinct"], figure["processor"]
        }' <<<"$counts"
done
