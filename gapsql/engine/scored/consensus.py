"""Follow an alignment's path, count what it holds, and let its copies vote on a better unit.

Each column keeps one candidate and its lead (Boyer and Moore's majority vote), so the alphabet may be of any size.
A unit is a list of places in the word, each standing for its letter.
"""

from typing import Any, NamedTuple

import numpy as np

from gapsql.engine.base.word import at
from gapsql.jit import kernel
from gapsql.runtime.arrays import Array

from .alignment import BAND, Aligner, End
from .lanes import MATCH

NEIGHBOURS = 4  # columns on each side, over which copies may spread one insertion

VOTES = np.dtype(
    [(name, np.int32) for name in ("letter", "lead", "paired", "matched", "deleted", "extra", "extra_lead", "inserted")]
)


class Path(NamedTuple):
    """An alignment of some letters with a repeated unit, and what it holds."""

    score: int
    start: int
    length: int
    phase: int  # the unit's column at the start, up to whole units
    matches: int
    mismatches: int
    indels: int
    columns: int  # letters of the unit that it passes


@kernel
def _vote(letters: Array, candidate: Any, lead: Any, place: int) -> tuple[int, int]:
    """Let the letter at a place vote, and return the column's new candidate and its lead. A wildcard abstains.

    For example, the votes C, C, T leave the candidate C with a lead of 1.
    """
    if not at(letters, place):
        return candidate, lead
    if lead == 0:
        return place, 1
    return candidate, lead + 1 if at(letters, candidate) == at(letters, place) else lead - 1


@kernel
def follow(aligner: Aligner, unit: Array, start: int, phase: int, end: End, votes: Array) -> Path:
    """Walk back along the steps of the last `extend`, which began at `start` with the unit laid out from `phase`.

    The path begins where that gives it the highest score.
    """
    letters = aligner.letters
    period = len(unit)
    for column in range(period):
        vote = votes[column]
        vote["letter"] = unit[column]
        vote["extra"] = unit[column]
        vote["lead"] = vote["paired"] = vote["matched"] = vote["deleted"] = vote["extra_lead"] = vote["inserted"] = 0
    left = end.letters
    lane = end.lane
    column = (phase + end.columns - 1) % period
    matches = mismatches = insertions = deletions = 0
    inserting = False
    best = Path(0, start, 0, 0, 0, 0, 0, 0)
    while left:
        step = aligner.steps[np.uint64(left - 1)]
        vote = votes[np.uint64(column)]
        place = start + left - 1
        paired = ((step["paired"] >> lane) & 1) == 1
        inserted = not paired and (((step["inserted"] >> lane) & 1) == 1 or lane == 0)
        if paired:
            equal = at(letters, place) != 0 and at(letters, place) == at(letters, unit[column])
            matches = matches + equal
            mismatches = mismatches + (not equal)
            vote["letter"], vote["lead"] = _vote(letters, vote["letter"], vote["lead"], place)
            vote["paired"] += 1
            vote["matched"] += equal
        elif inserted:
            insertions += 1
            lane += 1
            if not inserting:  # one vote for each copy
                vote["extra"], vote["extra_lead"] = _vote(letters, vote["extra"], vote["extra_lead"], place)
                vote["inserted"] += 1
        else:
            deletions += 1
            lane -= 1
            vote["deleted"] += 1
        inserting = inserted
        if not inserted:
            column = column - 1 if column else period - 1
        if paired or inserted:
            left -= 1
        indels = insertions + deletions
        columns = matches + mismatches + deletions
        score = MATCH * matches - aligner.mismatch_penalty * mismatches - aligner.indel_penalty * indels
        if score >= best.score:
            best = Path(score, start + left, end.letters - left, column + 1, matches, mismatches, indels, columns)
        if left and (paired or inserted):
            before = aligner.steps[np.uint64(left - 1)]
            lane = max(0, min(lane + before["move"], BAND - 1))
            if before["skipped"]:
                deletions += before["skipped"]
                column = (column - before["skipped"]) % period
    return best


@kernel
def _lacks_letter_after(votes: Array, column: int) -> bool:
    """Whether so many copies have an insertion after a column that it is worth a try in the unit.

    Less than a majority is enough, since some copies spell the insertion in another column. Where a long unit lacks
    several letters, they do so in many, so the column with the most also gets the votes of its neighbours.
    """
    vote = votes[column]
    copies = vote["paired"] + vote["deleted"]
    if 3 * vote["inserted"] > max(copies, 3):
        return True
    if len(votes) <= BAND or vote["inserted"] < 2:
        return False
    surplus = 0
    for shift in range(-NEIGHBOURS, NEIGHBOURS + 1):
        neighbour = votes[(column + shift) % len(votes)]
        if neighbour["inserted"] + (shift < 0) > vote["inserted"]:
            return False
        surplus += neighbour["inserted"] - neighbour["deleted"]
    return bool(2 * surplus > copies)


@kernel
def elect(letters: Array, unit: Array, votes: Array, elected: Array) -> int:
    """Write the unit that most copies have, and return its length. Where no letter leads, the old one stays."""
    size = 0
    for column in range(len(unit)):
        vote = votes[column]
        if vote["deleted"] <= vote["matched"] and size < len(elected):
            leads = vote["lead"] > 1 or not at(letters, unit[column])
            elected[size] = vote["letter"] if leads or (vote["lead"] and vote["paired"] > 2) else unit[column]
            size += 1
        if _lacks_letter_after(votes[: len(unit)], column) and size < len(elected):
            elected[size] = vote["extra"]
            size += 1
    return root_length(letters, elected[:size])


@kernel
def root_length(letters: Array, unit: Array) -> int:
    """Return the length of the shortest word of which a unit is a power: 2 for CACA, and 3 for CAC."""
    for root in range(1, len(unit) // 2 + 1):
        if len(unit) % root == 0 and same_letters(letters, unit[root:], unit[: len(unit) - root]):
            return root
    return len(unit)


@kernel
def same_letters(letters: Array, one: Array, other: Array) -> bool:
    """Whether two units, each a list of places, spell the same letters."""
    agreed = 0
    while agreed < min(len(one), len(other)) and at(letters, one[agreed]) == at(letters, other[agreed]):
        agreed += 1
    return agreed == len(one) == len(other)
