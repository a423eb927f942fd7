"""Times ws-kmer beside KMC and Jellyfish, and checks its distinct count against KMC's."""

from __future__ import annotations

import argparse
import gzip
import os
import pathlib
import re
import statistics
import subprocess
import sys
import tempfile
import time
from typing import NamedTuple

import numpy as np

K, READ_LENGTH, COVERAGE, ERROR_RATE = "31", 150, 20, 0.005


class Run(NamedTuple):
    seconds: float
    peak_bytes: int
    distinct: int | None


def write_reads(genome: bytes, path: pathlib.Path) -> None:
    """From random places on both strands, with wrong bases, and with qualities in four bins."""
    random, letters = np.random.default_rng(1), np.frombuffer(b"ACGT", np.uint8)
    bases = np.frombuffer(b"".join(genome.splitlines()[1:]), np.uint8)
    codes = np.minimum(np.searchsorted(letters, bases), 3).astype(np.uint8)
    windows = np.lib.stride_tricks.sliding_window_view(np.r_[codes, 3 - codes[::-1]], READ_LENGTH)
    bins, block = np.frombuffer(b"F:,#", np.uint8), 10_000
    with path.open("wb") as file:
        for first in range(0, COVERAGE * len(bases) // READ_LENGTH, block):
            reads = windows[random.integers(0, len(windows), block)]
            wrong = random.random(reads.shape) < ERROR_RATE
            reads[wrong] = (reads[wrong] + random.integers(1, 4, wrong.sum())) % 4
            qualities = random.choice(bins, reads.shape, p=[0.9, 0.06, 0.035, 0.005])
            for number, (read, quality) in enumerate(zip(letters[reads], qualities, strict=True)):
                name = b"@run1.%d length=%d" % (first + number, READ_LENGTH)
                file.write(b"%s\n%s\n+\n%s\n" % (name, read.tobytes(), quality.tobytes()))


def make_inputs(genome: pathlib.Path, folder: pathlib.Path) -> dict[str, pathlib.Path]:
    """They are kept for later runs."""
    names = {
        "The genome": "genome.fa",
        "Reads": "reads.fq",
        "Reads, gzipped": "reads.fq.gz",
        "Reads, in BGZF": "blocks.fq.gz",
    }
    paths = {title: folder / name for title, name in names.items()}
    plain_genome, reads, gzipped, blocks = paths.values()
    if not (folder / "finished").exists():
        folder.mkdir(parents=True, exist_ok=True)
        plain_genome.write_bytes(gzip.decompress(genome.read_bytes()))
        write_reads(plain_genome.read_bytes(), reads)
        for program, path in (("gzip", gzipped), ("bgzip", blocks)):
            with path.open("wb") as file:
                subprocess.run([program, "-c", reads], stdout=file, check=True)
        (folder / "finished").touch()
    return paths


def run(command: list[str], scratch: pathlib.Path) -> Run:
    """GNU time gives the peak, since a child of this process would start from this one's."""
    start = time.perf_counter()
    timed = ["time", "--format=%M", f"--output={scratch}/peak", *command]
    output = subprocess.run(timed, capture_output=True, text=True, check=True).stdout
    seconds = time.perf_counter() - start
    distinct = re.search(r"(?:distinct|No\. of unique k-mers +:) +(\d+)", output)
    peak = 1024 * int((scratch / "peak").read_text())
    return Run(seconds, peak, int(distinct[1]) if distinct else None)


def commands_for(
    path: pathlib.Path, ws_kmer: str, threads: str, scratch: pathlib.Path
) -> dict[str, list[str]]:
    is_genome, out = path.suffix == ".fa", f"{scratch}/counts"
    ours = [ws_kmer, "--backend", "cpu", "-k", K, "--threads", threads, str(path)]
    kmc = ["kmc", f"-k{K}", f"-t{threads}", "-ci1", "-r", "-w", "-fm" if is_genome else "-fq"]
    commands = {"ws-kmer": ours, "KMC": [*kmc, str(path), out, str(scratch)]}
    if is_genome:
        commands["ws-kmer --size 5M"] = [*ours, "--size", "5M"]
        commands["ws-kmer --design double_meta"] = [*ours, "--design", "double_meta"]
        jellyfish = ["jellyfish", "count", "-m", K, "-C", "-s", "5M", "-t", threads]
        commands["Jellyfish"] = [*jellyfish, "-o", out, str(path)]
    return commands


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("ws_kmer")
    parser.add_argument("genome", type=pathlib.Path, help="gzipped FASTA, of one record")
    parser.add_argument("folder", type=pathlib.Path, help="for the inputs that are made from it")
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--threads", type=int, default=len(os.sched_getaffinity(0)))
    parser.add_argument("--only-make-inputs", action="store_true")
    options = parser.parse_args()
    if options.runs < 1:
        parser.error("--runs must be at least 1")
    inputs = make_inputs(options.genome, options.folder)
    if options.only_make_inputs:
        return
    print("| Input | Counter | Seconds | Over ws-kmer's | Peak bytes a distinct k-mer |")
    print("| --- " * 5 + "|")
    for title, path in inputs.items():
        with tempfile.TemporaryDirectory() as name:
            scratch = pathlib.Path(name)
            commands = commands_for(path, options.ws_kmer, str(options.threads), scratch)
            rounds = [[run(c, scratch) for c in commands.values()] for _ in range(options.runs)]
        distinct, *others = {r.distinct for runs in rounds for r in runs if r.distinct}
        if others:
            sys.exit(f"{title}: the counters disagree")
        columns = list(zip(*rounds, strict=True))
        medians = [statistics.median(r.seconds for r in runs) for runs in columns]
        for counter, runs, seconds in zip(commands, columns, medians, strict=True):
            peak = max(r.peak_bytes for r in runs) / distinct
            cells = f"{seconds:.2f} | {seconds / medians[0]:.2f} | {peak:.1f}"
            print(f"| {title} | {counter} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
