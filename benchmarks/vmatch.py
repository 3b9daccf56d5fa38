"""gapsql beside Vmatch, which must find the same rows."""

from functools import partial
from pathlib import Path

import gapsql

from . import inputs
from .measure import best, duration, heading, process, row, times, write_fasta

TABLES = "-tis -suf -lcp -bwt"  # all that direct repeats need
WARM = {"threads": 1, "max_text": 0}
DIRECT = partial(gapsql.gapped_repeats, alphabet="dna", **WARM)
INVERTED = partial(gapsql.inverted_repeats, **WARM)


def index(fasta: Path, tables: str = TABLES, rounds: int = 3) -> float:
    command = ["mkvtree", "-db", fasta, "-dna", "-pl", *tables.split(), "-indexname", fasta]
    return min(process(*command).seconds for _ in range(rounds))


def _their_rows(output: str) -> set[tuple[int, int, int]]:
    """Both copies' starts from 1, and their length. Copies that touch or overlap are left out."""
    lines = (line.split() for line in output.splitlines() if not line.startswith("#"))
    rows = ((*sorted((int(f[2]) + 1, int(f[6]) + 1)), int(f[0])) for f in lines)
    return {(left, right, length) for left, right, length in rows if left + length < right}


def _compare(work: str, search: partial, text: str, fasta: Path, indexing: float, options: str) -> None:
    theirs = process("vmatch", *options.split(), fasta)
    table = search(text)
    ours = set(zip(*(table[c].to_pylist() for c in ("start_pos", "right_start_pos", "copy_length")), strict=True))
    if ours != _their_rows(theirs.output):
        raise SystemExit(f"{work}: Vmatch finds other rows, such as {next(iter(ours ^ _their_rows(theirs.output)))}")
    (seconds,), total = best(lambda: search(text)), indexing + theirs.seconds
    row(work, f"{len(ours):,}", duration(seconds), f"`vmatch {options}`", duration(total), times(total / seconds))


def run(folder: Path) -> None:
    heading("Against Vmatch", "Work", "Rows", "gapsql", "Against", "Its time", "Faster by")
    text = inputs.ecoli()
    fasta = write_fasta(folder / "ecoli.fa", [text])
    indexing = index(fasta)
    for work, search in (("2-gapped repeats", DIRECT), ("runs", partial(gapsql.runs, alphabet="dna", **WARM))):
        rows, (seconds,) = len(search(text)), best(partial(search, text))
        cells = duration(seconds), "`mkvtree` alone", duration(indexing), times(indexing / seconds)
        row(f"E. coli, all {work}", f"{rows:,}", *cells)
    for copy, gap in ((12, 1000), (8, 100)):
        search = partial(DIRECT, min_copy_length=copy, max_gap=gap)
        _compare(f"E. coli, copies ≥ {copy}, gap ≤ {gap}", search, text, fasta, indexing, f"-l {copy} 1 {gap}")
    search = partial(DIRECT, alpha="inf", min_copy_length=50)
    _compare("E. coli, copies ≥ 50, any distance", search, text, fasta, indexing, "-l 50")
    search = partial(INVERTED, min_copy_length=12, min_gap=1, max_gap=100)
    work = "E. coli, inverted, copies ≥ 12, gap 1 to 100"
    _compare(work, search, text, fasta, index(fasta, "-allout"), "-p -l 12 1 100")

    text = inputs.chromosome_x()
    fasta = write_fasta(folder / "x.fa", [text])
    search = partial(DIRECT, min_copy_length=20, max_gap=1000)
    _compare("Chromosome X, copies ≥ 20, gap ≤ 1000", search, text, fasta, index(fasta, rounds=1), "-l 20 1 1000")
