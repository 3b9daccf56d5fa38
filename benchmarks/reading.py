"""How fast files become documents, beside reading their bytes alone."""

import json
from functools import partial
from pathlib import Path

from xopen import xopen

from gapsql.documents.paths import expand
from gapsql.documents.reader import Reader
from gapsql.documents.reading import ReadOptions

from . import inputs
from .measure import best, duration, heading, row, times, write_fasta


def _documents(path: Path) -> int:
    return sum(1 for file in expand([str(path)]).files for _ in Reader(file, ReadOptions()))


def _bytes(path: Path) -> int:
    with xopen(path, "rb", threads=0) as file:
        return len(file.read())


def run(folder: Path) -> None:
    heading("Reading", "Input", "Time", "Its bytes alone", "Ratio")
    chromosome, verses = inputs.chromosome_x(), inputs.bible().splitlines()
    reads = [chromosome[i : i + 150] for i in range(10**6, 16 * 10**6, 150)]
    with (lines := folder / "verses.jsonl").open("w") as file:
        file.writelines(json.dumps({"id": i, "text": verse, "n": 1}) + "\n" for i, verse in enumerate(verses * 3))
    for name, path in {
        "FASTA, chromosome X": inputs.packaged("smalt-examples", "hs37chrXtrunc.fa.gz"),
        "FASTA, 100,000 reads": write_fasta(folder / "reads.fa", reads),
        "JSON Lines, 100,000 verses": lines,
    }.items():
        ours, theirs = best(partial(_documents, path), partial(_bytes, path), rounds=3)
        row(name, duration(ours), duration(theirs), times(ours / theirs))
