"""What the levels of long copies cost: in time on a chromosome, and in counted instructions on every word."""

import re
import sys
from functools import partial
from pathlib import Path

import gapsql

from . import inputs
from .measure import best, duration, heading, process, row, times
from .processors import BUILDS

# Callgrind writes a file at each call of getppid, with the instructions inside kernels since the last one.
COUNTED = """
import gapsql, os, sys
searches = list(zip(sys.argv[1::2], sys.argv[2::2]))
for kind in set(sys.argv[1::2]):  # loading the kernels would count too
    for text in ("ab" * 10**6, "".join(map(chr, range(320))) * 9000):
        getattr(gapsql, kind)(text, threads=1, max_text=0)
for kind, path in searches:
    getattr(gapsql, kind)(open(path).read(10**5), threads=1, max_text=0)
os.getppid()
for kind, path in searches:
    text = open(path).read()
    print(len(text) + len(getattr(gapsql, kind)(text, threads=1, max_text=0)))
    os.getppid()
"""
CALLGRIND = ["valgrind", "--tool=callgrind", "--toggle-collect=ffi_call", "--dump-before=getppid"]
LENGTHS = [10**5, 10**7]
KINDS = ("gapped_repeats", "runs", "gapped_palindromes")


def run(_: Path) -> None:
    heading("Long copies in chromosome X", "Work", "Time", "Against", "Its time", "Ratio")
    search = partial(gapsql.gapped_repeats, inputs.chromosome_x()[:20_000_000], alphabet="dna", threads=1, max_text=0)
    whole, near = best(search, partial(search, alpha=2, max_period=4096), rounds=25)
    row("All 2-gapped repeats of 20 Mb", duration(whole), "`max_period=4096`", duration(near), times(whole / near))


def counted(folder: Path) -> None:
    heading("Instructions for each letter or row, at 10⁵ / 10⁷ letters", "Word", *(f"`{k}`" for k in KINDS))
    genome = inputs.chromosome_x().replace("N", "")
    words, searches = {"Chromosome X": lambda n: genome[:n]} | inputs.HARD_WORDS, []
    for number, word in enumerate(words.values()):
        for length in LENGTHS:
            (folder / f"{number}-{length}").write_text(word(length))
        searches += [part for kind in KINDS for length in LENGTHS for part in (kind, folder / f"{number}-{length}")]
    command = [sys.executable, "-c", COUNTED, *searches]
    process(*command, **BUILDS["AVX2"])  # Valgrind has no AVX-512, and would be slow to compile under
    sizes = process(*CALLGRIND, f"--callgrind-out-file={folder / 'dump'}", *command, **BUILDS["AVX2"]).output.split()
    costs = (
        int(re.search(r"totals: (\d+)", (folder / f"dump.{number}").read_text())[1]) / int(size)
        for number, size in enumerate(sizes, 2)
    )
    for name in words:
        row(name, *(" / ".join(f"{next(costs):.0f}" for _ in LENGTHS) for _ in KINDS))
