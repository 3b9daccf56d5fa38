"""A candidate for a CRISPR array, and the test of whether it is one.

A CRISPR array has copies of one short repeat, with spacers between them that are unlike each other.
Here `dna` is always the letters of one record: 1 to 4 for A, C, G and T, and 0 for a wildcard.
"""

import math
from itertools import pairwise
from statistics import fmean, median, median_high
from typing import NamedTuple

import numpy as np

from gapsql.engine.scored import kinship, spaced
from gapsql.runtime.arrays import Array

REPEAT_LENGTHS = range(23, 51)
CHANCE_BASES = 5  # by so many, a repeat may seem longer than it is, since spacers can begin or end alike by chance
APPARENT_REPEAT_LENGTHS = range(REPEAT_LENGTHS.start, REPEAT_LENGTHS.stop + CHANCE_BASES)
TYPICAL_SPACER_LENGTHS = range(20, 61)  # for the median of an array's spacers
SPACER_LENGTHS = range(12, 81)  # for a single spacer
MAX_SHIFT = 4  # the bases by which half of the spacers may be longer or shorter than the median

MAX_CHANGED = 0.1  # the share of bases in which the better half of the copies may differ from the consensus
FEW_COPIES = 5  # so few are often a chance likeness, so the better half may differ in only one base

SPACERS_PER_HOLDER = 10  # an array needs so many for each spacer that holds the repeat, as those of a tandem repeat do
MAX_JUDGED_SPACERS = 50  # of a long array, only so many are compared with each other
TANDEM_EVIDENCE = 3.0  # in nats: with more, the spacers are taken for copies, and so for part of a tandem repeat
SPACER_EVIDENCE = 8.0  # the most that one spacer adds, since a true array can have a spacer twice


class CrisprCandidate(NamedTuple):
    """The copies of a repeat in one record."""

    consensus: Array
    starts: list[int]  # where the copies begin; the first may lie before the record's start

    def spacer_ranges(self) -> list[tuple[int, int]]:
        """Return the start and stop of the stretch between each two neighbouring copies."""
        return [(start + len(self.consensus), next_start) for start, next_start in pairwise(self.starts)]

    def spacers(self, dna: Array) -> list[Array]:
        """Return the bases between each two neighbouring copies."""
        return [dna[max(start, 0) : stop] for start, stop in self.spacer_ranges()]

    def matches(self, dna: Array) -> Array:
        """Count for each copy the bases that match the consensus."""
        counts = np.empty(len(self.starts), np.int64)
        spaced.count_matches(dna, np.array(self.starts), self.consensus, counts)
        return counts


def bases_at(dna: Array, start: int, length: int) -> Array:
    """Return a stretch of a record, with wildcards for any part that lies outside the record."""
    if start >= 0 and start + length <= len(dna):
        return dna[start : start + length]
    positions = np.arange(start, start + length)
    is_inside = (positions >= 0) & (positions < len(dna))
    return np.where(is_inside, dna.take(positions, mode="clip"), 0)


def is_crispr(dna: Array, candidate: CrisprCandidate) -> bool:
    """Tell whether a candidate has the lengths of a CRISPR array, well-kept copies, and unrelated spacers."""
    repeat = candidate.consensus
    spacers = candidate.spacers(dna)
    spacer_lengths = [len(spacer) for spacer in spacers]
    if len(repeat) not in APPARENT_REPEAT_LENGTHS or not spacers or 0 in spacer_lengths:
        return False
    typical_length = int(median(spacer_lengths))
    if typical_length not in TYPICAL_SPACER_LENGTHS:
        return False
    if median(abs(length - typical_length) for length in spacer_lengths) > MAX_SHIFT:
        return False
    if not _has_conserved_copies(dna, candidate) or spaced.is_simple(repeat) or _spacers_hold_repeat(repeat, spacers):
        return False
    if len(spacers) == 1:  # two copies alone: what follows the second must be unlike the spacer
        spacers.append(bases_at(dna, candidate.starts[-1] + len(repeat), typical_length))
    return _evidence_of_copying(repeat, spacers[:MAX_JUDGED_SPACERS]) <= TANDEM_EVIDENCE


def _has_conserved_copies(dna: Array, candidate: CrisprCandidate) -> bool:
    """Tell whether the better half of a candidate's copies are close to their consensus."""
    repeat_length = len(candidate.consensus)
    allowed_changes = 1 if len(candidate.starts) <= FEW_COPIES else MAX_CHANGED * repeat_length
    changes: int = repeat_length - median_high(candidate.matches(dna).tolist())
    return changes <= allowed_changes


def _spacers_hold_repeat(repeat: Array, spacers: list[Array]) -> bool:
    """Tell whether too many spacers contain the middle of the repeat, which marks a tandem repeat."""
    core = repeat[MAX_SHIFT:-MAX_SHIFT].tobytes()
    holders = sum(core in spacer.tobytes() for spacer in spacers)
    return SPACERS_PER_HOLDER * holders > len(spacers)


def _evidence_of_copying(repeat: Array, spacers: list[Array]) -> float:
    """Return the log odds that the spacers are copies, as in a tandem repeat.

    Each spacer is compared with the repeat, and with the two spacers before it.
    """
    odds = kinship.match_odds(spacers)
    evidence = 0.0
    for number, spacer in enumerate(spacers):
        models = [repeat, *spacers[max(number - 2, 0) : number]]
        ratio = fmean(kinship.likelihood_ratio(model, spacer, odds) for model in models)
        evidence += min(math.log(ratio), SPACER_EVIDENCE)
    return evidence
