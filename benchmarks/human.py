"""Memory on a genome of human size: chromosome X, forwards and backwards, under all names for its bases."""

import sys
from itertools import permutations
from pathlib import Path

from . import inputs
from .commands import PYTRF
from .measure import ASK, GAPSQL, duration, print_heading, print_row, run_command

# The lengths of the human chromosomes.
MEGABASES = [248, 242, 198, 190, 182, 171, 159, 145, 138, 134, 135, 133]
MEGABASES += [114, 107, 102, 90, 83, 80, 59, 64, 47, 51, 156, 57]
SEARCHES = ["hairpins", "crispr_arrays"]
FILTERED = "SELECT count(*) FROM find('runs', ?) WHERE length >= 20 AND period <= 6"
# A script that takes a corpus as its argument.
JOIN = """
import gapsql, sys
gapsql.connect(sys.argv[1], read_only=True).execute(
    "SELECT count(*) FROM documents d, runs(d.text, alphabet := 'dna', min_length := 20, max_period := 6)"
).fetchall()
"""


def write_genome(path: Path) -> None:
    """Write records as long as the human chromosomes, cut from copies of chromosome X with changed letters."""
    forward = inputs.chromosome_x()
    unwritten = ""
    tables = [str.maketrans("ACGT", "".join(order)) for order in permutations("ACGT")]
    pieces = (strand.translate(table) for strand in (forward, forward[::-1]) for table in tables)
    with path.open("w") as file:
        for number, megabases in enumerate(MEGABASES, 1):
            size = megabases * 10**6
            while len(unwritten) < size:
                unwritten += next(pieces)
            file.write(f">chr{number}\n{unwritten[:size]}\n")
            unwritten = unwritten[size:]


def run(folder: Path) -> None:
    """Print the time and peak memory of the main commands on the made-up genome."""
    print_heading("3.1 Gb in 24 records", "Command", "Time", "Peak memory")
    fasta = folder / "human.fa"
    write_genome(fasta)
    corpus = folder / "human.duckdb"
    rows = ["-o", folder / "rows.csv"]
    bounds = ["--min-length", "20", "--min-copy-length", "20"]
    commands = {
        f"`load {' '.join(bounds)}`": [*GAPSQL, "load", corpus, fasta, *bounds],
        "`find runs --min-length 12`": [*GAPSQL, "find", "runs", fasta, "--min-length", "12", *rows],
        "`find microsatellite_loci`": [*GAPSQL, "find", "microsatellite_loci", fasta, *rows],
        "`pytrf`, for the same": [*PYTRF, *rows, fasta],
        **{f"`find {name}`": [*GAPSQL, "find", name, fasta, *rows] for name in SEARCHES},
        "`report`": [*GAPSQL, "report", corpus, "-o", folder / "report.html"],
        "`find` in SQL, on the file": [sys.executable, "-c", ASK, FILTERED, fasta],
        "`find` in SQL, on the corpus": [sys.executable, "-c", ASK, FILTERED, corpus],
        "A lateral join over all records": [sys.executable, "-c", JOIN, corpus],
    }
    for name, command in commands.items():
        seconds, mebibytes, _ = run_command(*command)
        print_row(name, duration(seconds), f"{mebibytes / 1024:.1f} GiB")
