"""gapsql beside Vmatch, which must find the same rows."""

from functools import partial
from pathlib import Path

import gapsql

from . import inputs
from .measure import GAPSQL, best, duration, heading, process, row, times, write_fasta

TABLES = "-tis -suf -lcp -bwt"  # all that direct repeats need
WARM = {"threads": 1, "max_text": 0}


def _indexing(fasta: Path, tables: str = TABLES) -> list[object]:
    return ["mkvtree", "-db", fasta, "-dna", "-pl", *tables.split(), "-indexname", fasta]


def index(fasta: Path, rounds: int) -> float:
    return min(process(*_indexing(fasta)).seconds for _ in range(rounds))


def _their_rows(output: str) -> set[tuple[int, int, int]]:
    """Both copies' starts from 1, and their length. Copies that touch or overlap are left out."""
    lines = (line.split() for line in output.splitlines() if not line.startswith("#"))
    rows = ((*sorted((int(f[2]) + 1, int(f[6]) + 1)), int(f[0])) for f in lines)
    return {(left, right, length) for left, right, length in rows if left + length < right}


def _compare(work: str, kind: str, bounds: dict, text: str, fasta: Path, options: str = "", rounds: int = 7) -> None:
    """Without options, Vmatch has no such query, and its index alone counts."""
    search = partial(getattr(gapsql, kind), text, **WARM, **bounds, **({} if "-p" in options else {"alphabet": "dna"}))
    spelled = [f"--{name.replace('_', '-')}={value}" for name, value in bounds.items()]
    output = ""

    def theirs() -> None:
        nonlocal output
        process(*_indexing(fasta, "-allout" if "-p" in options else TABLES))
        output = process("vmatch", *options.split(), fasta).output if options else ""

    def command() -> None:
        process(*GAPSQL, "find", kind, fasta, *spelled, "-o", fasta.with_suffix(".tsv"))

    table, _ = search(), command()  # both compile here
    (warm,), (whole, peer) = best(search), best(command, theirs, rounds=rounds)
    if options:
        columns = (table[name].to_pylist() for name in ("start_pos", "right_start_pos", "copy_length"))
        if differing := set(zip(*columns, strict=True)) ^ _their_rows(output):
            raise SystemExit(f"{work}: Vmatch finds other rows, such as {min(differing)}")
    against = f"`vmatch {options}`" if options else "`mkvtree` alone"
    ours = (f"{duration(seconds)}, {times(peer / seconds)}" for seconds in (warm, whole))
    row(work, f"{len(table):,}", against, duration(peer), *ours)


def run(folder: Path) -> None:
    heading("Against Vmatch", "Work", "Rows", "Against", "Its time", "Warm call", "`gapsql find`")
    ecoli = inputs.ecoli(), write_fasta(folder / "ecoli.fa", [inputs.ecoli()])
    _compare("E. coli, all 2-gapped repeats", "gapped_repeats", {}, *ecoli)
    _compare("E. coli, all runs", "runs", {}, *ecoli)
    for copy, gap, rounds in ((12, 1000, 15), (8, 100, 3)):
        work, bounds = f"E. coli, copies ≥ {copy}, gap ≤ {gap}", {"min_copy_length": copy, "max_gap": gap}
        _compare(work, "gapped_repeats", bounds, *ecoli, f"-l {copy} 1 {gap}", rounds)
    bounds = {"alpha": "inf", "min_copy_length": 50}
    _compare("E. coli, copies ≥ 50, any distance", "gapped_repeats", bounds, *ecoli, "-l 50")
    bounds = {"min_copy_length": 12, "min_gap": 1, "max_gap": 100}
    _compare("E. coli, inverted, copies ≥ 12, gap 1 to 100", "inverted_repeats", bounds, *ecoli, "-p -l 12 1 100", 3)
    chromosome = inputs.chromosome_x(), write_fasta(folder / "x.fa", [inputs.chromosome_x()])
    bounds = {"min_copy_length": 20, "max_gap": 1000}
    _compare("Chromosome X, copies ≥ 20, gap ≤ 1000", "gapped_repeats", bounds, *chromosome, "-l 20 1 1000", 2)
