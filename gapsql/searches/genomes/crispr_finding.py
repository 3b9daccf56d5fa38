"""Find whole CRISPR arrays: copies of one short repeat, with spacers between them that are unlike each other.

Two neighbouring copies that share a stretch exactly are a seed. From there the array is followed in both directions,
first with that stretch and then with the consensus, through copies that have mutated or that the record's end cuts off.
Here `dna` is always the letters of one record: 1 to 4 for A, C, G and T, and 0 for a wildcard.
"""

from bisect import bisect_right
from collections.abc import Iterator
from itertools import compress
from os.path import commonprefix
from statistics import median_low
from typing import Any

import numpy as np

from gapsql.core import encoding
from gapsql.core.columns import DOCUMENT
from gapsql.core.search import Job
from gapsql.documents.batch import Documents
from gapsql.documents.letters.alphabets import Letters
from gapsql.engine.scored import spaced
from gapsql.parameters import Parameter, whole
from gapsql.runtime.arrays import Array

from .crispr_candidates import (
    APPARENT_REPEAT_LENGTHS,
    REPEAT_LENGTHS,
    SPACER_LENGTHS,
    CrisprCandidate,
    bases_at,
    is_crispr,
)

SEED_LENGTH = 16
CONSENSUS_ROUNDS = 2  # how often the copies are followed anew, with the consensus of those found so far
MIN_VOTERS = 3  # the fewest copies that can outvote a changed base in one of them
SIGNIFICANT_AGREEMENTS = 4  # of a base with the first spacer's; chance gives so many in a row once in 256

MIN_COPIES = Parameter("min_copies", whole(None), default=3, help="The fewest copies of the repeat in an array.")

_SEED_BOUNDS = encoding.bounds(min_copy_length=SEED_LENGTH, min_gap=SPACER_LENGTHS.start, min_period=40, max_period=120)
_ANY_SPACING = spaced.Spacing(SPACER_LENGTHS.start, SPACER_LENGTHS[-1], period=0)
_BASES = np.frombuffer(b"NACGT", np.uint8)


def find_arrays(job: Job) -> Iterator[tuple[list[dict[str, Any]], Documents]]:
    """Yield for each batch its arrays, as rows of `crispr_arrays` in the order of the genome, and its documents."""
    for documents, letters in encoding.encoded(job, encoding.reach_of(_SEED_BOUNDS)):
        records = [
            {DOCUMENT: document} | _record(letters.of_document(document), array)
            for document, array in _arrays_in(letters, job.threads)
            if len(array.starts) >= job["min_copies"]
        ]
        yield records, documents


def _seeds(letters: Letters, threads: int) -> Iterator[tuple[int, int, int]]:
    """Yield the start, period and copy length of each seed in a batch, in order of start."""
    for block in encoding.exact(letters, _SEED_BOUNDS, threads):
        yield from block.rows.tolist()


def _arrays_in(letters: Letters, threads: int) -> Iterator[tuple[int, CrisprCandidate]]:
    """Yield the CRISPR arrays of a batch, each with the number of its document. No two of them overlap."""
    document_starts = letters.starts.tolist()
    followed_to = 0  # in the batch, the start of the last copy that was followed, in an array or not
    last_array_stop = 0
    for start, period, copy_length in _seeds(letters, threads):
        if start < last_array_stop or start + period < followed_to:
            continue
        document = bisect_right(document_starts, start) - 1
        origin = document_starts[document]
        dna = letters.of_document(document)
        seed_start = start - origin
        probe = dna[seed_start : seed_start + min(copy_length, REPEAT_LENGTHS[-1])]
        if spaced.is_simple(probe):
            continue
        candidate = _grow(dna, probe, seed_start, period)
        followed_to = origin + candidate.starts[-1]
        if origin + max(candidate.starts[0], 0) >= last_array_stop and is_crispr(dna, candidate):
            array = _widen(dna, candidate)
            last_array_stop = origin + min(array.starts[-1] + len(array.consensus), len(dna))
            yield document, array


def _grow(dna: Array, probe: Array, start: int, period: int) -> CrisprCandidate:
    """Grow a seed into a candidate. `probe` is the stretch that occurs both at `start` and one period later."""

    def copies_of_probe(spacing: spaced.Spacing) -> list[int]:
        return sorted({start + period, *spaced.followed(dna, probe, start, spacing)})

    typical_period = median_low(np.diff(copies_of_probe(_ANY_SPACING)).tolist())
    spacing = _ANY_SPACING._replace(period=typical_period)
    candidate = CrisprCandidate(probe, copies_of_probe(spacing))
    for _ in range(CONSENSUS_ROUNDS):
        if len(candidate.starts) < 2:
            break
        candidate = _fit_ends(dna, candidate)
        consensus = candidate.consensus
        if len(consensus) not in APPARENT_REPEAT_LENGTHS:
            break
        best_copy = candidate.starts[candidate.matches(dna).argmax()]
        candidate = CrisprCandidate(consensus, spaced.followed(dna, consensus, best_copy, spacing))
    return candidate


def _fit_ends(dna: Array, candidate: CrisprCandidate) -> CrisprCandidate:
    """Move the two ends of a candidate's repeat to where its copies stop agreeing.

    The copies that decide this are the voters: those that are not ruined, if there are enough of them. An outermost
    copy has often decayed, and among three it would cut the repeat short. The better pair of neighbours decides then.
    """
    is_sound = candidate.matches(dna) >= (1 - spaced.MAX_CHANGED) * len(candidate.consensus)
    voters = list(compress(candidate.starts, is_sound)) if is_sound.sum() >= MIN_VOTERS else candidate.starts
    fitted = _fit_ends_by(dna, candidate, voters)
    if len(fitted.consensus) >= REPEAT_LENGTHS.start:
        return fitted
    if len(voters) == MIN_VOTERS:
        without_first = _fit_ends_by(dna, candidate, voters[1:])
        without_last = _fit_ends_by(dna, candidate, voters[:-1])
        return max(without_first, without_last, key=lambda option: len(option.consensus))
    return _widen(dna, fitted)


def _fit_ends_by(dna: Array, candidate: CrisprCandidate, voters: list[int]) -> CrisprCandidate:
    """Take as the repeat all that the copies which begin at `voters` agree on, on both sides of their middles."""
    middle = len(candidate.consensus) // 2
    reach = REPEAT_LENGTHS.stop
    around_middle = np.empty(2 * reach, np.uint8)
    left, right = spaced.conserved(dna, np.array(voters) + middle, around_middle)
    consensus = around_middle[reach - left : reach + right]
    return CrisprCandidate(consensus, [start + middle - left for start in candidate.starts])


def _widen(dna: Array, candidate: CrisprCandidate) -> CrisprCandidate:
    """Add to a candidate's repeat the bases with which all its spacers begin or end.

    An outermost copy often lacks those bases, and among few copies that keeps them out of the consensus.
    """
    spacers = {spacer.tobytes() for spacer in candidate.spacers(dna)}
    left = _significant_prefix([spacer[::-1] for spacer in spacers])  # a spacer's end lies left of the next copy
    right = _significant_prefix(list(spacers))
    added = left + right
    if added + len(candidate.consensus) not in REPEAT_LENGTHS or added >= min(map(len, spacers)):
        return candidate
    spacer = np.frombuffer(min(spacers), np.uint8)
    consensus = np.concatenate([spacer[len(spacer) - left :], candidate.consensus, spacer[:right]])
    return CrisprCandidate(consensus, [start - left for start in candidate.starts])


def _significant_prefix(spacers: list[bytes]) -> int:
    """Return the length of the prefix that some distinct spacers share, or 0 if chance could well have made it."""
    length = len(commonprefix(spacers))
    agreements = length * (len(spacers) - 1)
    return length if agreements >= SIGNIFICANT_AGREEMENTS else 0


def _spell(bases: Array) -> str:
    return _BASES[bases].tobytes().decode()


def _record(dna: Array, array: CrisprCandidate) -> dict[str, Any]:
    """Return the row of `crispr_arrays` for one array."""
    consensus, starts = array
    copies = [bases_at(dna, start, len(consensus)) for start in starts]
    best_copy = max(copies, key=lambda copy: np.count_nonzero(copy == consensus))
    return {
        "start_pos": max(starts[0], 0) + 1,
        "end_pos": min(starts[-1] + len(consensus), len(dna)),
        "copies": len(starts),
        "period": round((starts[-1] - starts[0]) / (len(starts) - 1)),
        "shortest_copy": _spell(best_copy),
        "consensus": _spell(consensus),
        "spacers": [
            {"start_pos": start + 1, "end_pos": stop, "text": _spell(dna[start:stop])}
            for start, stop in array.spacer_ranges()
        ],
    }
