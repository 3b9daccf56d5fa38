"""`find` in SQL: what a condition costs beside the same bound as an argument, and the memory of counting rows."""

import random
import sys
from functools import partial
from pathlib import Path

import pyarrow.parquet as pq

import gapsql

from . import inputs
from .measure import ASK, GAPSQL, best, duration, heading, process, row, times, write_fasta

# The search with its other arguments, the condition, and the arguments that give the same rows.
CASES = [
    ("'gapped_repeats', ?, alpha := 50", "copy_length >= 20", "min_copy_length := 20"),
    ("'runs', ?", "period <= 6 AND length >= 20", "max_period := 6, min_length := 20"),
    ("'runs', ?", "exponent >= 5", "min_exponent := 5"),
    ("'inverted_repeats', ?, alpha := 'inf'", "copy_length >= 12 AND gap_length BETWEEN 3 AND 100",
     "min_copy_length := 12, min_gap := 3, max_gap := 100"),
]  # fmt: skip


def run(folder: Path) -> None:
    genomes = {
        "E. coli": write_fasta(folder / "ecoli.fa", [inputs.ecoli()]),
        "Chromosome X": write_fasta(folder / "x.fa", [inputs.chromosome_x()]),
    }
    heading("Conditions", "Genome", "Search", "Condition", "Rows", "Time", "As arguments", "Ratio")
    connection = gapsql.connect()
    connection.execute("SET enable_progress_bar = false")
    for name, path in genomes.items():
        for search, condition, bounds in CASES:
            counts: set[int] = set()
            queries = f"find({search}) WHERE {condition}", f"find({search}, {bounds})"
            ours, theirs = best(*(_counting(connection, query, path, counts) for query in queries), rounds=3)
            if len(counts) > 1:
                raise SystemExit(f"{condition} and {bounds} give other rows.")
            cells = f"{counts.pop():,}", duration(ours), duration(theirs), times(ours / theirs)
            row(name, f"`{search.replace(', ?', '')}`", f"`{condition}`", *cells)
    heading("Streaming, on chromosome X", "Query", "Time", "Peak memory")
    for query in ("SELECT count(*) FROM find('runs', ?)", "FROM find('gapped_repeats', ?, alpha := 50) LIMIT 10"):
        seconds, mebibytes, _ = process(sys.executable, "-c", ASK, query, genomes["Chromosome X"])
        row(f"`{query}`", duration(seconds), f"{mebibytes:.0f} MiB")


def features(folder: Path) -> None:
    """Genes of 1,000 bases on average, each with a CDS, lie at random on the first part of chromosome X."""
    heading("`find runs --features`", "Rows", "Features", "Without", "With")
    for size in (5_000_000, 50_000_000):
        genome, rng = write_fasta(folder / "x.fa", [inputs.chromosome_x()[:size]]), random.Random(1)
        genes = sorted(
            (start := rng.randrange(1, size - 2000), start + rng.randrange(2000)) for _ in range(size // 1000)
        )
        lines = (f"s0\t.\t{kind}\t{a}\t{b}\t.\t+\t.\tID={kind}{a}\n" for a, b in genes for kind in ("gene", "CDS"))
        (folder / "x.gff").write_text("".join(lines))
        command = *GAPSQL, "find", "runs", genome, "--min-length", 6, "-o", folder / "runs.parquet"
        seconds = best(partial(process, *command), partial(process, *command, "--features", folder / "x.gff"), rounds=2)
        row(f"{pq.read_metadata(folder / 'runs.parquet').num_rows:,}", f"{2 * len(genes):,}", *map(duration, seconds))


def _counting(connection, rows: str, path: Path, counts: set[int]):
    return lambda: counts.add(connection.execute(f"SELECT count(*) FROM {rows}", [str(path)]).fetchall()[0][0])
