"""gapsql beside Vmatch, which must find the same rows."""

from functools import partial
from pathlib import Path

import gapsql

from . import inputs
from .measure import GAPSQL, best_seconds, duration, factor, print_heading, print_row, run_command, write_fasta

TABLES = "-tis -suf -lcp -bwt"  # all that direct repeats need
WARM = {"threads": 1, "max_text": 0}


def _indexing(fasta: Path, tables: str = TABLES) -> list[object]:
    """Return the command that builds Vmatch's index of a file."""
    return ["mkvtree", "-db", fasta, "-dna", "-pl", *tables.split(), "-indexname", fasta]


def index(fasta: Path, rounds: int) -> float:
    """Return the least seconds that building Vmatch's index takes."""
    return min(run_command(*_indexing(fasta)).seconds for _ in range(rounds))


def _their_rows(output: str) -> set[tuple[int, int, int]]:
    """Return from Vmatch's output both copies' starts, from 1, and their length.

    Copies that touch or overlap are left out.
    """
    rows = set()
    for line in output.splitlines():
        if line.startswith("#"):
            continue
        fields = line.split()
        length = int(fields[0])
        left, right = sorted((int(fields[2]) + 1, int(fields[6]) + 1))
        if left + length < right:
            rows.add((left, right, length))
    return rows


def _compare(work: str, kind: str, bounds: dict, text: str, fasta: Path, options: str = "", rounds: int = 7) -> None:
    """Print a row that times a warm call and `gapsql find` beside Vmatch, with its index, under `options`.

    Without options, Vmatch has no such query, and its index alone counts.
    """
    is_inverted = "-p" in options
    alphabet = {} if is_inverted else {"alphabet": "dna"}  # a search for inverted repeats takes none
    search = partial(getattr(gapsql, kind), text, **WARM, **bounds, **alphabet)
    spelled = [f"--{name.replace('_', '-')}={value}" for name, value in bounds.items()]
    output = ""

    def theirs() -> None:
        nonlocal output
        run_command(*_indexing(fasta, "-allout" if is_inverted else TABLES))
        output = run_command("vmatch", *options.split(), fasta).output if options else ""

    def command() -> None:
        run_command(*GAPSQL, "find", kind, fasta, *spelled, "-o", fasta.with_suffix(".tsv"))

    table = search()  # this and the first command compile
    command()
    (warm,) = best_seconds(search)
    whole, peer = best_seconds(command, theirs, rounds=rounds)
    if options:
        columns = (table[name].to_pylist() for name in ("start_pos", "right_start_pos", "copy_length"))
        if differing := set(zip(*columns, strict=True)) ^ _their_rows(output):
            raise SystemExit(f"{work}: Vmatch finds other rows, such as {min(differing)}")
    against = f"`vmatch {options}`" if options else "`mkvtree` alone"
    ours = (f"{duration(seconds)}, {factor(peer / seconds)}" for seconds in (warm, whole))
    print_row(work, f"{len(table):,}", against, duration(peer), *ours)


def run(folder: Path) -> None:
    """Print the table that compares gapsql with Vmatch."""
    print_heading("Against Vmatch", "Work", "Rows", "Against", "Its time", "Warm call", "`gapsql find`")
    ecoli = inputs.ecoli(), write_fasta(folder / "ecoli.fa", [inputs.ecoli()])
    _compare("E. coli, all 2-gapped repeats", "gapped_repeats", {}, *ecoli)
    _compare("E. coli, all runs", "runs", {}, *ecoli)
    for copy, gap, rounds in ((12, 1000, 15), (8, 100, 3)):
        work = f"E. coli, copies ≥ {copy}, gap ≤ {gap}"
        bounds = {"min_copy_length": copy, "max_gap": gap}
        _compare(work, "gapped_repeats", bounds, *ecoli, f"-l {copy} 1 {gap}", rounds)
    bounds = {"alpha": "inf", "min_copy_length": 50}
    _compare("E. coli, copies ≥ 50, any distance", "gapped_repeats", bounds, *ecoli, "-l 50")
    bounds = {"min_copy_length": 12, "min_gap": 1, "max_gap": 100}
    _compare("E. coli, inverted, copies ≥ 12, gap 1 to 100", "inverted_repeats", bounds, *ecoli, "-p -l 12 1 100", 3)
    chromosome = inputs.chromosome_x(), write_fasta(folder / "x.fa", [inputs.chromosome_x()])
    bounds = {"min_copy_length": 20, "max_gap": 1000}
    _compare("Chromosome X, copies ≥ 20, gap ≤ 1000", "gapped_repeats", bounds, *chromosome, "-l 20 1 1000", 2)
