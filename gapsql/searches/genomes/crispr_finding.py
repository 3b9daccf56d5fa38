"""Find whole CRISPR arrays: copies of one short repeat, with spacers between them that are unlike each other.

Two neighbouring copies that share a stretch exactly are a seed. From there the array is followed in both directions,
first with that stretch and then with the consensus, through copies that have mutated or that the record's end cuts off.
"""

import math
from bisect import bisect_right
from collections.abc import Iterator
from itertools import compress, groupby, starmap
from operator import itemgetter
from os.path import commonprefix
from statistics import fmean, median, median_high, median_low
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from gapsql.core import encoding
from gapsql.core.columns import BIGINT, DOCUMENT, END_POS, INTEGER, NAME, START_POS, VARCHAR, Column
from gapsql.core.search import Function, Job, Rows, Search, TrackStyle, rows_of
from gapsql.documents.batch import Documents
from gapsql.documents.letters.alphabets import Letters
from gapsql.engine.base.vectors import PADDING
from gapsql.engine.scored import kinship, spaced
from gapsql.parameters import Bound, Parameter, whole
from gapsql.runtime.arrays import Array

REPEAT = range(23, 51)
SPACER = range(20, 61)  # the typical one; a single spacer may lie in `ODD_SPACER`
ODD_SPACER = range(12, 81)
SEED = 16  # letters
CHANCE_BASES = 5  # by so many, a repeat may seem longer than it is, since spacers can begin or end alike by chance
TANDEM_EVIDENCE = 3.0  # in nats: with more, the spacers are taken for copies, and so for part of a tandem repeat
SPACER_EVIDENCE = 8.0  # the most that one spacer adds, since a true array can have a spacer twice
MAX_SHIFT = 4
MAX_CHANGED = 0.1  # the share of bases in which the better half of the copies may differ from the consensus
FEW_COPIES = 5  # so few are often a chance likeness, so the better half may differ in only one base
SIGNIFICANT = 4  # agreements of a letter with the first spacer's; chance gives so many in a row once in 256
PER_HOLDER = 10  # spacers that an array needs for each one that holds the repeat, as those of a tandem repeat do
JUDGED = 50  # spacers of a long array

_SEEDS = encoding.bounds(min_copy_length=SEED, min_gap=ODD_SPACER.start, min_period=40, max_period=120)
_FOUND_REPEAT = range(REPEAT.start, REPEAT.stop + CHANCE_BASES)
_SPACING = spaced.Spacing(ODD_SPACER.start, ODD_SPACER[-1], period=0)
_BASES = np.frombuffer(b"NACGT", np.uint8)


class _Array(NamedTuple):
    consensus: Array
    places: list[int]  # where the copies begin; the first may lie before the record's start


def _arrays(job: Job) -> Iterator[tuple[list[dict[str, Any]], Documents]]:
    for documents, letters in encoding.encoded(job, encoding.reach_of(_SEEDS)):
        seeds = (row for block in encoding.exact(letters, _SEEDS, job.threads) for row in block.rows.tolist())
        found = [{DOCUMENT: document} | _row(dna, array) for document, dna, array in _grown(letters, seeds)]
        yield [row for row in found if row["copies"] >= job["min_copies"]], documents


def _each_array(job: Job) -> Iterator[Rows]:
    return starmap(rows_of, _arrays(job))


def _each_spacer(job: Job) -> Iterator[Rows]:
    for arrays, documents in _arrays(job):
        spacers = [
            spacer | {DOCUMENT: document, "array_number": number, "spacer_number": place}
            for document, own in groupby(arrays, itemgetter(DOCUMENT))
            for number, array in enumerate(own, 1)
            for place, spacer in enumerate(array["spacers"], 1)
        ]
        yield rows_of(spacers, documents)


def _grown(letters: Letters, seeds: Iterator[tuple[int, int, int]]) -> Iterator[tuple[int, Array, _Array]]:
    edges, flat = letters.starts.tolist(), letters.flat()
    seen = taken = 0  # how far copies were followed, and how far the last array goes
    for start, period, copy in seeds:
        if start < taken or start + period < seen:
            continue
        document = bisect_right(edges, start) - 1
        origin, following = edges[document : document + 2]
        dna = flat[PADDING + origin : PADDING + following - 1]
        probe = dna[start - origin :][: min(copy, REPEAT[-1])]
        if spaced.is_simple(probe):
            continue
        array = _grown_from(dna, probe, start - origin, period)
        seen = origin + array.places[-1]
        if origin + max(array.places[0], 0) >= taken and _is_crispr(dna, array):
            array = _widened(dna, array)
            taken = origin + min(array.places[-1] + len(array.consensus), len(dna))
            yield document, dna, array


def _grown_from(dna: Array, probe: Array, start: int, period: int) -> _Array:
    """Follow the stretch that a seed's two copies share, and then twice more the consensus of the copies so far."""
    places = sorted({start + period, *spaced.followed(dna, probe, start, _SPACING)})
    spacing = _SPACING._replace(period=median_low(np.diff(places).tolist()))
    array = _Array(probe, sorted({start + period, *spaced.followed(dna, probe, start, spacing)}))
    for _ in range(2):
        if len(array.places) < 2:
            break
        array = _trimmed(dna, array)
        if len(array.consensus) not in _FOUND_REPEAT:
            break
        best_copy = array.places[_matches(dna, array).argmax()]
        array = _Array(array.consensus, spaced.followed(dna, array.consensus, best_copy, spacing))
    return array


def _cut(dna: Array, start: int, size: int) -> Array:
    """With wildcards beyond the record."""
    if start >= 0 and start + size <= len(dna):
        return dna[start : start + size]
    places = np.arange(start, start + size)
    return np.where((places >= 0) & (places < len(dna)), dna.take(places, mode="clip"), 0)


def _matches(dna: Array, array: _Array) -> Array:
    """Count for each copy the bases that match the consensus."""
    counts = np.empty(len(array.places), np.int64)
    spaced.count_matches(dna, np.array(array.places), array.consensus, counts)
    return counts


def _trimmed(dna: Array, array: _Array) -> _Array:
    """The same copies, with the repeat's ends moved to where they stop agreeing.

    An outermost copy has often decayed, and among three it would cut the repeat short.
    """
    is_sound = _matches(dna, array) >= (1 - spaced.MAX_CHANGED) * len(array.consensus)
    voters = list(compress(array.places, is_sound)) if is_sound.sum() >= 3 else array.places
    trimmed = _trimmed_by(dna, array, voters)
    if len(voters) == 3 and len(trimmed.consensus) < REPEAT.start:
        options = (_trimmed_by(dna, array, pair) for pair in (voters[1:], voters[:-1]))
        return max(options, key=lambda option: len(option.consensus))
    return _widened(dna, trimmed) if len(trimmed.consensus) < REPEAT.start else trimmed


def _trimmed_by(dna: Array, array: _Array, voters: list[int]) -> _Array:
    middle, reach = len(array.consensus) // 2, REPEAT.stop
    around = np.empty(2 * reach, np.uint8)
    left, right = spaced.conserved(dna, np.array(voters) + middle, around)
    return _Array(around[reach - left : reach + right], [place + middle - left for place in array.places])


def _widened(dna: Array, array: _Array) -> _Array:
    """With what all spacers begin or end with. An outermost copy often lacks it, and among few that tells."""
    spacers = {dna[max(start, 0) : stop].tobytes() for start, stop in _spacers(array)}
    left, right = (
        size if (size := len(commonprefix([one[::side] for one in spacers]))) * (len(spacers) - 1) >= SIGNIFICANT else 0
        for side in (-1, 1)
    )
    if left + right + len(array.consensus) not in REPEAT or left + right >= min(map(len, spacers)):
        return array
    one = np.frombuffer(min(spacers), np.uint8)
    consensus = np.concatenate([one[len(one) - left :], array.consensus, one[:right]])
    return _Array(consensus, [place - left for place in array.places])


def _spacers(array: _Array) -> list[tuple[int, int]]:
    return [(one + len(array.consensus), other) for one, other in zip(array.places, array.places[1:], strict=False)]


def _evidence_of_copying(repeat: Array, spacers: list[Array]) -> float:
    """Return the log odds that the spacers are copies of the repeat or of each other, as in a tandem repeat."""
    odds = kinship.match_odds(spacers)
    evidence = 0.0
    for number, spacer in enumerate(spacers):
        models = [repeat, *spacers[max(number - 2, 0) : number]]
        ratio = fmean(kinship.likelihood_ratio(model, spacer, odds) for model in models)
        evidence += min(math.log(ratio), SPACER_EVIDENCE)
    return evidence


def _is_crispr(dna: Array, array: _Array) -> bool:
    repeat, spacers = array.consensus, [dna[max(start, 0) : stop] for start, stop in _spacers(array)]
    if len(repeat) not in _FOUND_REPEAT or min(map(len, spacers), default=0) < 1:
        return False
    typical = int(median(map(len, spacers)))
    if typical not in SPACER or median(abs(len(spacer) - typical) for spacer in spacers) > MAX_SHIFT:
        return False
    allowed_changes = 1 if len(array.places) <= FEW_COPIES else MAX_CHANGED * len(repeat)
    if len(repeat) - median_high(_matches(dna, array).tolist()) > allowed_changes:
        return False
    core = repeat[MAX_SHIFT:-MAX_SHIFT].tobytes()
    if spaced.is_simple(repeat) or PER_HOLDER * sum(core in spacer.tobytes() for spacer in spacers) > len(spacers):
        return False
    if len(spacers) == 1:  # two copies alone: what follows the second must be unlike the spacer
        spacers.append(_cut(dna, array.places[-1] + len(repeat), typical))
    return _evidence_of_copying(repeat, spacers[:JUDGED]) <= TANDEM_EVIDENCE


def _row(dna: Array, array: _Array) -> dict[str, Any]:
    def spelled(letters: Array) -> str:
        return _BASES[letters].tobytes().decode()

    places, size = array.places, len(array.consensus)
    copies = [_cut(dna, place, size) for place in places]
    return {
        "start_pos": max(places[0], 0) + 1,
        "end_pos": min(places[-1] + size, len(dna)),
        "copies": len(places),
        "period": round((places[-1] - places[0]) / (len(places) - 1)),
        "shortest_copy": spelled(max(copies, key=lambda copy: np.count_nonzero(copy == array.consensus))),
        "consensus": spelled(array.consensus),
        "spacers": [
            {"start_pos": start + 1, "end_pos": stop, "text": spelled(dna[start:stop])}
            for start, stop in _spacers(array)
        ],
    }


_MIN_COPIES = Parameter("min_copies", whole(None), 3, "The fewest copies of the repeat in an array.")
_SPACERS = pa.list_(pa.field("l", pa.struct({"start_pos": INTEGER, "end_pos": INTEGER, "text": VARCHAR})))

SEARCHES = (
    Search(
        "crispr_arrays",
        "CRISPR arrays, with the most copies first.",
        "An array has copies of a repeat of 23 to 50 bases, with spacers of 20 to 60 that are unlike each other. It is "
        "followed through copies with up to a quarter of their bases changed, past a ruined copy, and to the record's "
        "ends. This is a heuristic, and two neighbouring copies must share 16 bases. Of arrays with four or more equal "
        "copies of 25 to 45 bases and unrelated spacers of 26 to 50, at least 99 in 100 are one row with all their "
        "copies, at 25 to 75% GC. With five or more copies, of which an inner one is ruined, at least 98 in 100 are. "
        "Fewer than 1 in 100 tandem repeats are taken for an array.",
        (_MIN_COPIES.but(bounds=(Bound("copies", True),)),),
        (
            NAME,
            START_POS,
            END_POS,
            Column("copies", BIGINT, "The number of copies of the repeat."),
            Column("period", INTEGER, "The mean distance from one copy to the next."),
            Column("shortest_copy", VARCHAR, "One copy as the genome has it: the one most like the consensus."),
            Column("consensus", VARCHAR, "The most frequent base at each place of the repeat."),
            Column("spacers", _SPACERS, "A list with each spacer's `start_pos`, `end_pos` and `text`."),
        ),
        _each_array,
        track=TrackStyle("CRISPR", "concat('CRISPR_', copies, '_copies')"),
        function=Function.TEXT,
        ranking=("-copies", "doc_id", "start_pos"),
        needs_dna=True,
    ),
    Search(
        "crispr_spacers",
        "The spacers of CRISPR arrays, in the order of the genome.",
        "The arrays are those of `crispr_arrays`.",
        (_MIN_COPIES,),
        (
            NAME,
            START_POS,
            END_POS,
            Column("array_number", INTEGER, "From 1, along the record."),
            Column("spacer_number", INTEGER, "From 1, along the array."),
            Column("text", VARCHAR, "The spacer's bases."),
        ),
        _each_spacer,
        track=TrackStyle("region", "concat('CRISPR_', array_number, '_spacer_', spacer_number)"),
        function=Function.TEXT,
        needs_dna=True,
    ),
)
