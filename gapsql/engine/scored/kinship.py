"""Tell whether two short stretches of DNA are copies of each other, or alike only by chance.

The measure is a likelihood ratio, summed over all alignments as in a pair hidden Markov model (Durbin and others,
1998). It weighs each match by how rare its base is, so two unrelated stretches that are both rich in A and T do not
seem related. For unrelated stretches its mean is 1. So chance gives a ratio of x or more in at most one pair out of x.
The cost is the product of the two lengths.
"""

import numpy as np

from gapsql.jit import entry, kernel
from gapsql.runtime.arrays import Array

REDRAWN = 0.3  # the share of a copy's bases that are drawn anew
GAP = 0.02  # the weight of an inserted or deleted base, against 1 for a pair
PARTIAL = 0.003  # the weight of an alignment that begins, or ends, inside the stretches


def match_odds(stretches: list[Array]) -> Array:
    """Return for each letter how much likelier its match is in copies than by chance, in DNA like these stretches."""
    counts = np.bincount(np.concatenate(stretches), minlength=5)[1:] + 1
    frequencies = counts / counts.sum()
    odds_of_bases = REDRAWN + (1 - REDRAWN) / frequencies
    return np.concatenate([[1.0], odds_of_bases])


def likelihood_ratio(one: Array, other: Array, odds: Array) -> float:
    """Return how much likelier two stretches are as copies than by chance. `odds` comes from `match_odds`."""
    totals = np.empty(2)
    _sum_alignments(one, other, odds, np.empty(2 * len(other) + 2), totals)
    return float(totals[0] / totals[1])


@entry
def _sum_alignments(one: Array, other: Array, odds: Array, rows: Array, totals: Array) -> None:
    """Add up the weights of all alignments, first with the odds of their pairs and then without."""
    totals[0] = _total_weight(one, other, odds, True, rows)
    totals[1] = _total_weight(one, other, odds, False, rows)


@kernel
def _total_weight(one: Array, other: Array, odds: Array, with_odds: bool, row: Array) -> float:
    """`row[j]` is the weight of the alignments that have used the letters of `one` so far, and j letters of `other`."""
    row[0] = 1.0
    for j in range(len(other)):
        row[j + 1] = GAP * row[j] + PARTIAL
    total = 0.0
    for i in range(len(one)):
        diagonal = row[0]
        row[0] = GAP * row[0] + PARTIAL
        for j in range(len(other)):
            paired = (1 - 2 * GAP) * diagonal
            if with_odds and one[i] and other[j]:
                paired *= odds[one[i]] if one[i] == other[j] else REDRAWN
            diagonal = row[j + 1]
            row[j + 1] = paired + GAP * (diagonal + row[j]) + PARTIAL
            total += PARTIAL * paired
    return float(total + row[len(other)])
