"""Memory on a genome of human size: chromosome X, forwards and backwards, under all names for its bases."""

import sys
from itertools import permutations
from pathlib import Path

from . import inputs
from .commands import PYTRF
from .measure import ASK, GAPSQL, duration, heading, process, row

# Of the human chromosomes.
MEGABASES = [248, 242, 198, 190, 182, 171, 159, 145, 138, 134, 135, 133]
MEGABASES += [114, 107, 102, 90, 83, 80, 59, 64, 47, 51, 156, 57]
SEARCHES = ["hairpins", "crispr_arrays"]
FILTERED = "SELECT count(*) FROM find('runs', ?) WHERE length >= 20 AND period <= 6"
JOIN = """
import gapsql, sys
gapsql.connect(sys.argv[1], read_only=True).execute(
    "SELECT count(*) FROM documents d, runs(d.text, alphabet := 'dna', min_length := 20, max_period := 6)"
).fetchall()
"""


def write_genome(path: Path) -> None:
    forward, held = inputs.chromosome_x(), ""
    tables = [str.maketrans("ACGT", "".join(order)) for order in permutations("ACGT")]
    pieces = (strand.translate(table) for strand in (forward, forward[::-1]) for table in tables)
    with path.open("w") as file:
        for number, size in enumerate((size * 10**6 for size in MEGABASES), 1):
            while len(held) < size:
                held += next(pieces)
            file.write(f">chr{number}\n{held[:size]}\n")
            held = held[size:]


def run(folder: Path) -> None:
    heading("3.1 Gb in 24 records", "Command", "Time", "Peak memory")
    write_genome(fasta := folder / "human.fa")
    corpus, rows = folder / "human.duckdb", ["-o", folder / "rows.csv"]
    bounds = ["--min-length", "20", "--min-copy-length", "20"]
    for name, command in {
        f"`load {' '.join(bounds)}`": [*GAPSQL, "load", corpus, fasta, *bounds],
        "`find runs --min-length 12`": [*GAPSQL, "find", "runs", fasta, "--min-length", "12", *rows],
        "`find microsatellite_loci`": [*GAPSQL, "find", "microsatellite_loci", fasta, *rows],
        "`pytrf`, for the same": [*PYTRF, *rows, fasta],
        **{f"`find {name}`": [*GAPSQL, "find", name, fasta, *rows] for name in SEARCHES},
        "`report`": [*GAPSQL, "report", corpus, "-o", folder / "report.html"],
        "`find` in SQL, on the file": [sys.executable, "-c", ASK, FILTERED, fasta],
        "`find` in SQL, on the corpus": [sys.executable, "-c", ASK, FILTERED, corpus],
        "A lateral join over all records": [sys.executable, "-c", JOIN, corpus],
    }.items():
        seconds, mebibytes, _ = process(*command)
        row(name, duration(seconds), f"{mebibytes / 1024:.1f} GiB")
