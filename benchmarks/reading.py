"""How fast files become documents, beside reading their bytes alone."""

import json
from functools import partial
from pathlib import Path

from xopen import xopen

from gapsql.documents import source
from gapsql.documents.paths import expand
from gapsql.documents.reader import Reader
from gapsql.documents.reading import ReadOptions, Wanted

from . import inputs
from .measure import best_seconds, duration, factor, print_heading, print_row, write_fasta


def _documents(path: Path) -> int:
    """Read all documents of a file, and return their number."""
    (file,) = expand([str(path)]).files
    return sum(map(len, source.read(Reader(file, ReadOptions()), Wanted())))


def _bytes(path: Path) -> int:
    """Read and decompress a file, and return its size."""
    with xopen(path, "rb", threads=0) as file:
        return len(file.read())


def run(folder: Path) -> None:
    """Print the table on reading FASTA and JSON Lines."""
    print_heading("Reading", "Input", "Time", "Its bytes alone", "Ratio")
    chromosome = inputs.chromosome_x()
    verses = inputs.bible().splitlines()
    reads = [chromosome[i : i + 150] for i in range(10**6, 16 * 10**6, 150)]
    lines = folder / "verses.jsonl"
    with lines.open("w") as file:
        file.writelines(json.dumps({"id": i, "text": verse, "n": 1}) + "\n" for i, verse in enumerate(verses * 3))
    paths = {
        "FASTA, chromosome X": inputs.packaged("smalt-examples", "hs37chrXtrunc.fa.gz"),
        "FASTA, 100,000 reads": write_fasta(folder / "reads.fa", reads),
        "JSON Lines, 100,000 verses": lines,
    }
    for name, path in paths.items():
        ours, theirs = best_seconds(partial(_documents, path), partial(_bytes, path), rounds=3)
        print_row(name, duration(ours), duration(theirs), factor(ours / theirs))
