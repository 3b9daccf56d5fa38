"""How fast files become documents, beside the first release."""

import json
from pathlib import Path

from . import inputs
from .measure import beside_release, duration, heading, row, times, write_fasta

# The first release called its options `Reading`.
READ = """
import sys, time
from gapsql.readers import model, paths, reader
def read():
    started = time.perf_counter()
    for file in paths.expand([sys.argv[1]]).files:
        sum(1 for _ in reader.Reader(file, getattr(model, "Options", model.Reading)()))
    return time.perf_counter() - started
print(min(read() for _ in range(2)))
"""


def run(folder: Path) -> None:
    heading("Reading", "Input", "Time", "First release", "Faster by")
    chromosome, verses = inputs.chromosome_x(), inputs.bible().splitlines()
    reads = [chromosome[i : i + 150] for i in range(10**6, 16 * 10**6, 150)]
    with (lines := folder / "verses.jsonl").open("w") as file:
        file.writelines(json.dumps({"id": i, "text": verse, "n": 1}) + "\n" for i, verse in enumerate(verses * 3))
    for name, path in {
        "FASTA, chromosome X": inputs.packaged("smalt-examples", "hs37chrXtrunc.fa.gz"),
        "FASTA, 100,000 reads": write_fasta(folder / "reads.fa", reads),
        "JSON Lines, 100,000 verses": lines,
    }.items():
        ours, theirs = beside_release(folder, READ, path)
        row(name, duration(ours), duration(theirs), times(theirs / ours))
