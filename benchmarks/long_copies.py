"""What the levels of long copies cost: in time on a chromosome, and in counted instructions on every word."""

import re
import sys
from functools import partial
from pathlib import Path

import gapsql

from . import inputs
from .measure import best_seconds, duration, factor, print_heading, print_row, run_command
from .processors import BUILDS

# A script that takes pairs of a search and a file, and prints for each the number of letters and rows.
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
    """Time a search for copies at any distance beside one for near copies only."""
    print_heading("Long copies in chromosome X", "Work", "Time", "Against", "Its time", "Ratio")
    search = partial(gapsql.gapped_repeats, inputs.chromosome_x()[:20_000_000], alphabet="dna", threads=1, max_text=0)
    whole, near = best_seconds(search, partial(search, alpha=2, max_period=4096), rounds=25)
    print_row(
        "All 2-gapped repeats of 20 Mb", duration(whole), "`max_period=4096`", duration(near), factor(whole / near)
    )


def counted(folder: Path) -> None:
    """Count the kernels' instructions with Callgrind, for each word, search and length."""
    print_heading("Instructions for each letter or row, at 10⁵ / 10⁷ letters", "Word", *(f"`{k}`" for k in KINDS))
    genome = inputs.chromosome_x().replace("N", "")
    words = {"Chromosome X": lambda n: genome[:n]} | inputs.HARD_WORDS
    searches = []
    for number, word in enumerate(words.values()):
        paths = {length: folder / f"{number}-{length}" for length in LENGTHS}
        for length, path in paths.items():
            path.write_text(word(length))
        for kind in KINDS:
            for path in paths.values():
                searches += [kind, path]
    command = [sys.executable, "-c", COUNTED, *searches]
    run_command(*command, **BUILDS["AVX2"])  # Valgrind has no AVX-512, and would be slow to compile under
    sizes = run_command(
        *CALLGRIND, f"--callgrind-out-file={folder / 'dump'}", *command, **BUILDS["AVX2"]
    ).output.split()
    # The first dump is of the warm-up. The costs then come in the order of the searches.
    costs = (_instructions(folder / f"dump.{number}") / int(size) for number, size in enumerate(sizes, 2))
    for name in words:
        cells = []
        for _kind in KINDS:
            cells.append(" / ".join(f"{next(costs):.0f}" for _length in LENGTHS))
        print_row(name, *cells)


def _instructions(dump: Path) -> int:
    """Return the number of instructions that a file of Callgrind's counts."""
    return int(re.search(r"totals: (\d+)", dump.read_text())[1])
