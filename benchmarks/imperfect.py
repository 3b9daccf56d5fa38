"""The searches with mismatches: beside Vmatch's index and TRF, on hard words, and on arrays with known answers."""

import random
import subprocess
import time
from functools import partial
from pathlib import Path

import numpy as np

import gapsql

from . import inputs, vmatch
from .measure import best_seconds, duration, factor, print_heading, print_row, write_fasta

DIRECT = partial(gapsql.approximate_repeats, alphabet="dna", threads=1, max_text=0)
INVERTED = partial(gapsql.approximate_inverted_repeats, threads=1, max_text=0)
TANDEM = partial(gapsql.tandem_repeats, alphabet="dna", threads=1)
HARD_LETTERS = 200_000
# TRF's usual weights, probabilities, least score and longest period, with compact output and no HTML.
TRF_OPTIONS = ["2", "7", "7", "80", "10", "50", "500", "-ngs", "-h"]
TRF_COLUMNS = (0, 1, 4, 7)  # of its output: the start, the end, the size of the consensus, and the score
SHORT_PERIOD = 6

Locus = tuple[int, ...]  # start_pos, end_pos, period, and perhaps the score


def _cost(search: partial, text: str) -> float:
    """Return a search's seconds for each letter or row."""
    return best_seconds(partial(search, text), rounds=3)[0] / (len(text) + len(search(text)))


def approximate(folder: Path) -> None:
    """Print the tables on the searches for two copies with mismatches."""
    text = inputs.ecoli()
    indexing = vmatch.index(write_fasta(folder / "ecoli.fa", [text]), rounds=3)
    print_heading("With mismatches, on E. coli", "Search", "Rows", "gapsql", "`mkvtree` alone", "Faster by")
    for search in (DIRECT, INVERTED):
        rows = len(search(text))
        (seconds,) = best_seconds(partial(search, text))
        print_row(
            f"`{search.func.__name__}`", f"{rows:,}", duration(seconds), duration(indexing), factor(indexing / seconds)
        )
    print_heading("With mismatches: time for each letter or row, against E. coli", "Word", "Direct", "Inverted")
    direct = partial(DIRECT, alphabet="text")
    direct_on_ecoli = _cost(direct, text)
    inverted_on_ecoli = _cost(INVERTED, text)
    words = {"chromosome X's satellites": inputs.chromosome_x()[58_000_000:59_000_000].upper()}
    words |= {name: make(HARD_LETTERS) for name, make in inputs.HARD_WORDS.items()}
    for name, word in words.items():
        print_row(
            name, factor(_cost(direct, word) / direct_on_ecoli), factor(_cost(INVERTED, word) / inverted_on_ecoli)
        )


def trf_loci(folder: Path, text: str) -> tuple[list[Locus], float]:
    """Return the loci that Tandem Repeats Finder reports, and the seconds that it takes."""
    fasta = write_fasta(folder / "trf.fa", [text])
    started = time.perf_counter()
    done = subprocess.run(["trf", fasta, *TRF_OPTIONS], capture_output=True, text=True)
    rows = [line.split() for line in done.stdout.splitlines()[1:]]
    loci = [tuple(int(cells[column]) for column in TRF_COLUMNS) for cells in rows]
    return loci, time.perf_counter() - started


def _ours(text: str) -> list[Locus]:
    """Return the loci that gapsql reports."""
    return [(locus["start_pos"], locus["end_pos"], locus["period"]) for locus in TANDEM(text).to_pylist()]


def _covered(loci: list[Locus], size: int) -> np.ndarray:
    """Return for each position, from 1, whether it lies in any of the loci."""
    covered = np.zeros(size + 1, bool)
    for start, end, *_ in loci:
        covered[start : end + 1] = True
    return covered


def _short_units(ours: list[Locus], theirs: list[Locus], size: int) -> str:
    """Return the share of TRF's loci with a short unit that gapsql's loci with short units cover by half or more.

    A locus of TRF's counts only if it scores within a tenth of the best of TRF's loci that overlap it.
    """
    is_short = _covered([locus for locus in ours if locus[2] <= SHORT_PERIOD], size)
    agreed = []
    for start, end, period, score in theirs:
        if period > SHORT_PERIOD:
            continue
        best_score = max(other_score for first, last, _, other_score in theirs if first <= end and last >= start)
        if score >= 0.9 * best_score:
            agreed.append(is_short[start : end + 1].mean() >= 0.5)
    return f"{np.mean(agreed):.1%} of {len(agreed)}"


def _primitive_unit(period: int, rng: random.Random) -> str:
    """Return random DNA that is no repetition of a shorter unit."""
    while True:
        unit = "".join(rng.choices("ACGT", k=period))
        if unit not in (unit * 2)[1:-1]:
            return unit


def _mutated(letters: str, rate: float, rng: random.Random) -> str:
    """Change each letter with the probability `rate`. A fifth of the changes are insertions or deletions."""
    mutated = ""
    for letter in letters:
        other = rng.choice("ACGT".replace(letter, ""))
        if rng.random() > rate:
            mutated += letter
        else:
            mutated += rng.choices([other, "", letter + other], weights=[8, 1, 1])[0]
    return mutated


def _simulated(rate: float, rng: random.Random) -> tuple[str, list[Locus]]:
    """Return random DNA with mutated tandem arrays, and their loci. Each has 3 to 20 copies, or over 60 letters."""
    text = ""
    arrays = []
    for number in range(300):
        period = round(2 ** rng.uniform(1, 8))
        unit = _primitive_unit(period, rng)
        copies = max(rng.randint(3, 20), 60 // period + 1)
        array = _mutated(unit * copies, rate, rng)
        text += inputs.noise(1000, number)
        arrays.append((len(text) + 1, len(text) + len(array), period))
        text += array
    return text, arrays


def _recall(found: list[Locus], arrays: list[Locus]) -> str:
    """Return the share of the arrays that are found, and the share of those that have the right period.

    An array is found if one locus covers half of it, and its period is right if any such locus has it.
    """
    hits = 0
    right_periods = 0
    for array_start, array_end, array_period in arrays:
        periods = set()
        for start, end, period, *_ in found:
            overlap = min(end, array_end) - max(start, array_start)
            if 2 * overlap >= array_end - array_start:
                periods.add(period)
        hits += bool(periods)
        right_periods += array_period in periods
    return f"{hits / len(arrays):.0%}, {right_periods / hits:.0%}"


def _beside_trf(folder: Path, genomes: dict[str, str]) -> None:
    """Print how far gapsql agrees with TRF on real genomes, and how long each takes."""
    columns = "Genome", "Of TRF's bases", "Bases over TRF's", "Short units", "gapsql", "TRF", "Faster by"
    print_heading("Tandem loci beside TRF", *columns)
    for name, text in genomes.items():
        their_loci, their_seconds = trf_loci(folder, text)
        our_loci = _ours(text)
        our_bases = _covered(our_loci, len(text))
        their_bases = _covered(their_loci, len(text))
        (seconds,) = best_seconds(partial(TANDEM, text), rounds=5)
        print_row(
            name,
            f"{(our_bases & their_bases).sum() / their_bases.sum():.1%}",
            factor(our_bases.sum() / their_bases.sum()),
            _short_units(our_loci, their_loci, len(text)),
            duration(seconds),
            duration(their_seconds),
            factor(their_seconds / seconds),
        )


def _on_simulated_arrays(folder: Path) -> None:
    title = "Simulated arrays: the share found, and of those the share with the right period"
    print_heading(title, "Changed", "gapsql", "TRF")
    for rate in (0.02, 0.05, 0.1, 0.15):
        text, arrays = _simulated(rate, random.Random(1))
        their_loci, _ = trf_loci(folder, text)
        print_row(f"{rate:.0%} of letters", _recall(_ours(text), arrays), _recall(their_loci, arrays))


def _on_shuffled_dna(folder: Path, genomes: dict[str, str]) -> None:
    print_heading("Rows in shuffled DNA", "Genome", "gapsql", "TRF")
    for name, text in genomes.items():
        letters = np.frombuffer(text.encode(), np.uint8)
        shuffled = np.random.default_rng(1).permutation(letters).tobytes().decode()
        their_loci, _ = trf_loci(folder, shuffled)
        print_row(name, len(_ours(shuffled)), len(their_loci))


def tandem(folder: Path) -> None:
    """Print the tables that compare `tandem_repeats` with TRF, and how its time grows on a satellite."""
    genomes = {
        "E. coli": inputs.ecoli(),
        "Chromosome X, 5 Mb": inputs.chromosome_x()[20_000_000:25_000_000].upper(),
        "Plasmodium, chromosome 1": inputs.plasmodium()[0].upper(),
    }
    _beside_trf(folder, genomes)
    _on_simulated_arrays(folder)
    _on_shuffled_dna(folder, genomes)
    satellite = inputs.HARD_WORDS["satellite"]
    short, long = best_seconds(partial(TANDEM, satellite(1_000_000)), partial(TANDEM, satellite(10_000_000)), rounds=3)
    growth = factor(long / short / 10)
    print(f"\nA satellite of 10 Mb takes {duration(long)}: for each letter, {growth} the time of 1 Mb.")
