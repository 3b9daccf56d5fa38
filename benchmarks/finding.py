"""`find` in SQL: what a condition costs beside the same bound as an argument, and the memory of counting rows."""

import random
import sys
from functools import partial
from pathlib import Path

import pyarrow.parquet as pq

import gapsql

from . import inputs
from .measure import ASK, GAPSQL, best_seconds, duration, factor, print_heading, print_row, run_command, write_fasta

# The search with its other arguments, the condition, and the arguments that give the same rows.
CASES = [
    ("'gapped_repeats', ?, alpha := 50", "copy_length >= 20", "min_copy_length := 20"),
    ("'runs', ?", "period <= 6 AND length >= 20", "max_period := 6, min_length := 20"),
    ("'runs', ?", "exponent >= 5", "min_exponent := 5"),
    ("'inverted_repeats', ?, alpha := 'inf'", "copy_length >= 12 AND gap_length BETWEEN 3 AND 100",
     "min_copy_length := 12, min_gap := 3, max_gap := 100"),
]  # fmt: skip


def run(folder: Path) -> None:
    """Print the tables on conditions and on streaming."""
    genomes = {
        "E. coli": write_fasta(folder / "ecoli.fa", [inputs.ecoli()]),
        "Chromosome X": write_fasta(folder / "x.fa", [inputs.chromosome_x()]),
    }
    print_heading("Conditions", "Genome", "Search", "Condition", "Rows", "Time", "As arguments", "Ratio")
    connection = gapsql.connect()
    connection.execute("SET enable_progress_bar = false")
    for name, path in genomes.items():
        for search, condition, bounds in CASES:
            _compare(connection, name, path, search, condition, bounds)
    print_heading("Streaming, on chromosome X", "Query", "Time", "Peak memory")
    for query in ("SELECT count(*) FROM find('runs', ?)", "FROM find('gapped_repeats', ?, alpha := 50) LIMIT 10"):
        seconds, mebibytes, _ = run_command(sys.executable, "-c", ASK, query, genomes["Chromosome X"])
        print_row(f"`{query}`", duration(seconds), f"{mebibytes:.0f} MiB")


def features(folder: Path) -> None:
    """Time `gapsql find runs` on the first part of chromosome X, without and with made-up genes."""
    print_heading("`find runs --features`", "Rows", "Features", "Without", "With")
    for size in (5_000_000, 50_000_000):
        genome = write_fasta(folder / "x.fa", [inputs.chromosome_x()[:size]])
        annotation = folder / "x.gff"
        feature_count = _write_genes(annotation, size)
        output = folder / "runs.parquet"
        command = *GAPSQL, "find", "runs", genome, "--min-length", 6, "-o", output
        seconds = best_seconds(
            partial(run_command, *command), partial(run_command, *command, "--features", annotation), rounds=2
        )
        print_row(f"{pq.read_metadata(output).num_rows:,}", f"{feature_count:,}", *map(duration, seconds))


def _write_genes(path: Path, size: int) -> int:
    """Write GFF3 for a sequence of so many bases, and return the number of features.

    Genes of 1,000 bases on average, each with a CDS, lie at random. There is one for each 1,000 bases.
    """
    rng = random.Random(1)
    genes = []
    for _ in range(size // 1000):
        start = rng.randrange(1, size - 2000)
        genes.append((start, start + rng.randrange(2000)))
    lines = []
    for start, end in sorted(genes):
        lines += [f"s0\t.\t{kind}\t{start}\t{end}\t.\t+\t.\tID={kind}{start}\n" for kind in ("gene", "CDS")]
    path.write_text("".join(lines))
    return len(lines)


def _compare(connection, genome: str, path: Path, search: str, condition: str, bounds: str) -> None:
    """Print a row that times a search with a condition, and with the bounds that must give as many rows."""
    counts: set[int] = set()

    def count(rows: str) -> None:
        counts.add(connection.execute(f"SELECT count(*) FROM {rows}", [str(path)]).fetchall()[0][0])

    with_condition, with_bounds = best_seconds(
        partial(count, f"find({search}) WHERE {condition}"), partial(count, f"find({search}, {bounds})"), rounds=3
    )
    if len(counts) > 1:
        raise SystemExit(f"{condition} and {bounds} give other rows.")
    timings = duration(with_condition), duration(with_bounds), factor(with_condition / with_bounds)
    print_row(genome, f"`{search.replace(', ?', '')}`", f"`{condition}`", f"{counts.pop():,}", *timings)
