"""The searches with mismatches: beside Vmatch's index and TRF, on hard words, and on arrays with known answers."""

import random
import subprocess
import time
from functools import partial
from pathlib import Path

import numpy as np

import gapsql

from . import inputs, vmatch
from .measure import best, duration, heading, row, times, write_fasta

DIRECT = partial(gapsql.approximate_repeats, alphabet="dna", threads=1, max_text=0)
INVERTED = partial(gapsql.approximate_inverted_repeats, threads=1, max_text=0)
TANDEM = partial(gapsql.tandem_repeats, alphabet="dna", threads=1)
HARD_LETTERS = 200_000

Locus = tuple[int, ...]  # start_pos, end_pos, period, and perhaps the score


def _cost(search: partial, text: str) -> float:
    """Seconds for each letter or row."""
    return best(partial(search, text), rounds=3)[0] / (len(text) + len(search(text)))


def approximate(folder: Path) -> None:
    text = inputs.ecoli()
    indexing = vmatch.index(write_fasta(folder / "ecoli.fa", [text]), rounds=3)
    heading("With mismatches, on E. coli", "Search", "Rows", "gapsql", "`mkvtree` alone", "Faster by")
    for search in (DIRECT, INVERTED):
        rows, (seconds,) = len(search(text)), best(partial(search, text))
        row(f"`{search.func.__name__}`", f"{rows:,}", duration(seconds), duration(indexing), times(indexing / seconds))
    heading("With mismatches: time for each letter or row, against E. coli", "Word", "Direct", "Inverted")
    direct = partial(DIRECT, alphabet="text")
    bases = _cost(direct, text), _cost(INVERTED, text)
    words = {"chromosome X's satellites": inputs.chromosome_x()[58_000_000:59_000_000].upper()}
    for name, word in (words | {name: make(HARD_LETTERS) for name, make in inputs.HARD_WORDS.items()}).items():
        row(name, times(_cost(direct, word) / bases[0]), times(_cost(INVERTED, word) / bases[1]))


def _trf(folder: Path, text: str) -> tuple[list[Locus], float]:
    command, started = ["trf", write_fasta(folder / "trf.fa", [text])], time.perf_counter()
    done = subprocess.run(
        [*command, *["2", "7", "7", "80", "10", "50", "500", "-ngs", "-h"]], capture_output=True, text=True
    )
    rows = [line.split() for line in done.stdout.splitlines()[1:]]
    return [tuple(int(cells[column]) for column in (0, 1, 4, 7)) for cells in rows], time.perf_counter() - started


def _ours(text: str) -> list[Locus]:
    return [(locus["start_pos"], locus["end_pos"], locus["period"]) for locus in TANDEM(text).to_pylist()]


def _covered(loci: list[Locus], size: int) -> np.ndarray:
    covered = np.zeros(size + 1, bool)
    for start, end, *_ in loci:
        covered[start : end + 1] = True
    return covered


def _short_units(found: list[Locus], theirs: list[Locus], size: int) -> str:
    """Where TRF's unit of up to 6 scores within a tenth of its best, such units of gapsql's must cover half."""
    short = _covered([locus for locus in found if locus[2] <= 6], size)
    agreed = [
        short[start : end + 1].mean() >= 0.5
        for start, end, period, score in theirs
        if period <= 6 and score >= 0.9 * max(other[3] for other in theirs if other[0] <= end and other[1] >= start)
    ]
    return f"{np.mean(agreed):.1%} of {len(agreed)}"


def _simulated(rate: float, rng: random.Random) -> tuple[str, list[Locus]]:
    """Arrays of 3 to 20 copies and at least 60 letters. A fifth of the changes are insertions or deletions."""
    text, arrays = "", []
    for number in range(300):
        period = round(2 ** rng.uniform(1, 8))
        while (unit := "".join(rng.choices("ACGT", k=period))) in (unit * 2)[1:-1]:
            pass
        array = ""
        for letter in unit * max(rng.randint(3, 20), 60 // period + 1):
            other = rng.choice("ACGT".replace(letter, ""))
            array += letter if rng.random() > rate else rng.choices([other, "", letter + other], [8, 1, 1])[0]
        text += inputs.noise(1000, number)
        arrays.append((len(text) + 1, len(text) + len(array), period))
        text += array
    return text, arrays


def _recall(found: list[Locus], arrays: list[Locus]) -> str:
    """An array is found if one row covers half of it, and its period is right if any such row has it."""
    periods = [
        {p for s, e, p, *_ in found if 2 * (min(e, end) - max(s, start)) >= end - start} for start, end, _ in arrays
    ]
    hit, right = sum(map(bool, periods)), sum(array[2] in some for array, some in zip(arrays, periods, strict=True))
    return f"{hit / len(arrays):.0%}, {right / hit:.0%}"


def tandem(folder: Path) -> None:
    heading(
        "Tandem loci beside TRF",
        "Genome",
        "Of TRF's bases",
        "Bases over TRF's",
        "Short units",
        "gapsql",
        "TRF",
        "Faster by",
    )
    genomes = {"E. coli": inputs.ecoli(), "Chromosome X, 5 Mb": inputs.chromosome_x()[20_000_000:25_000_000].upper()}
    genomes["Plasmodium, chromosome 1"] = inputs.plasmodium()[0].upper()
    for name, text in genomes.items():
        (loci, peer), found = _trf(folder, text), _ours(text)
        ours, theirs = _covered(found, len(text)), _covered(loci, len(text))
        (seconds,) = best(partial(TANDEM, text), rounds=5)
        shares = f"{(ours & theirs).sum() / theirs.sum():.1%}", times(ours.sum() / theirs.sum())
        row(
            name,
            *shares,
            _short_units(found, loci, len(text)),
            duration(seconds),
            duration(peer),
            times(peer / seconds),
        )
    heading(
        "Simulated arrays: the share found, and of those the share with the right period", "Changed", "gapsql", "TRF"
    )
    for rate in (0.02, 0.05, 0.1, 0.15):
        text, arrays = _simulated(rate, random.Random(1))
        row(f"{rate:.0%} of letters", _recall(_ours(text), arrays), _recall(_trf(folder, text)[0], arrays))
    heading("Rows in shuffled DNA", "Genome", "gapsql", "TRF")
    for name, text in genomes.items():
        shuffled = np.random.default_rng(1).permutation(np.frombuffer(text.encode(), np.uint8)).tobytes().decode()
        row(name, len(_ours(shuffled)), len(_trf(folder, shuffled)[0]))
    short, long = (inputs.HARD_WORDS["satellite"](letters) for letters in (1_000_000, 10_000_000))
    one, ten = best(partial(TANDEM, short), partial(TANDEM, long), rounds=3)
    print(f"\nA satellite of 10 Mb takes {duration(ten)}: for each letter, {times(ten / one / 10)} the time of 1 Mb.")
