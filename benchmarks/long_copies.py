"""What the levels of long copies cost: in time on a chromosome, and in counted instructions on every word."""

import re
import sys
from functools import partial
from pathlib import Path

import gapsql

from . import inputs
from .measure import best, duration, heading, process, released, row, times
from .processors import BUILDS

ANY_DISTANCE = """
import gapsql, sys, time
text, seconds = open(sys.argv[1]).read(), []
for _ in range(4):
    started = time.perf_counter()
    rows = gapsql.gapped_repeats(text, alpha="inf", min_copy_length=100, alphabet="dna", threads=1, max_text=0)
    seconds.append(time.perf_counter() - started)
print(min(seconds), hash(tuple(sum(rows[column].to_pylist()) for column in ("start_pos", "end_pos", "period"))))
"""

# Callgrind writes a file at each call of getppid, with the instructions inside kernels since the last one.
COUNTED = """
import gapsql, os, sys
for path in sys.argv[2:]:
    text = open(path).read()
    print(len(text) + len(getattr(gapsql, sys.argv[1])(text, threads=1, max_text=0)))
    os.getppid()
"""
CALLGRIND = ["valgrind", "--tool=callgrind", "--toggle-collect=ffi_call", "--dump-before=getppid"]
LENGTHS = [10**4, 10**5, 10**6, 10**7]
KINDS = ("gapped_repeats", "runs", "gapped_palindromes")


def run(folder: Path) -> None:
    heading("Long copies in chromosome X", "Work", "Time", "Against", "Its time", "Ratio")
    search = partial(gapsql.gapped_repeats, inputs.chromosome_x()[:20_000_000], alphabet="dna", threads=1, max_text=0)
    whole, near = best(search, partial(search, alpha=2, max_period=4096), rounds=25)
    row("All 2-gapped repeats of 20 Mb", duration(whole), "`max_period=4096`", duration(near), times(whole / near))
    (text := folder / "x.txt").write_text(inputs.chromosome_x())
    (ours, rows), (theirs, their_rows) = (
        process(sys.executable, "-P", "-c", ANY_DISTANCE, text, **environment).output.split()
        for environment in ({}, released(folder))
    )
    if rows != their_rows:
        raise SystemExit("The first release finds other rows.")
    cells = duration(float(ours)), "the first release", duration(float(theirs))
    row("Copies ≥ 100 at any distance", *cells, f"{times(float(theirs) / float(ours))} as fast")


def counted(folder: Path) -> None:
    heading("Instructions for each letter or row, at 10⁴ / 10⁵ / 10⁶ / 10⁷ letters", "Word", *(f"`{k}`" for k in KINDS))
    genome = inputs.chromosome_x().replace("N", "")
    for name, word in ({"Chromosome X": lambda n: genome[:n]} | inputs.HARD_WORDS).items():
        paths = [folder / f"{length}.txt" for length in LENGTHS]
        for path, length in zip(paths, LENGTHS, strict=True):
            path.write_text(word(length))
        row(name, *(" / ".join(f"{cost:.0f}" for cost in _instructions(kind, paths)) for kind in KINDS))


def _instructions(kind: str, paths: list[Path]) -> list[float]:
    """With AVX2, since Valgrind has no AVX-512. The first text is searched once more before, to load the kernels."""
    command, dumps = [sys.executable, "-c", COUNTED, kind], paths[0].with_name("callgrind")
    process(*command, *paths, **BUILDS["AVX2"])  # compiles at full speed
    done = process(*CALLGRIND, f"--callgrind-out-file={dumps}", *command, paths[0], *paths, **BUILDS["AVX2"])
    sizes = list(map(int, done.output.split()))
    texts = (dumps.with_suffix(f".{number}").read_text() for number in range(2, len(sizes) + 1))
    return [int(re.search(r"totals: (\d+)", text)[1]) / size for text, size in zip(texts, sizes[1:], strict=True)]
