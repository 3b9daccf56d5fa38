"""Find whole CRISPR arrays: copies of one short repeat, with spacers between them that are unlike each other.

Two neighbouring copies that share a stretch exactly are a seed. From there the array is followed in both directions,
first with that stretch and then with the consensus, through copies that have mutated or that the record's end cuts off.
"""

from collections.abc import Iterator
from itertools import groupby, starmap
from operator import itemgetter
from os.path import commonprefix
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.lib.stride_tricks import sliding_window_view

from ..arguments import Parameter, whole
from ..engine.base.memory import Array
from ..engine.base.vectors import PADDING
from ..letters.alphabets import Letters
from ..search import finder
from ..search.columns import BIGINT, DOCUMENT, END_POS, INTEGER, NAME, START_POS, VARCHAR, Column
from ..search.documents import Documents
from ..search.model import Function, Job, Rows, Search, rows_of

REPEAT = range(23, 51)
SPACER = range(20, 61)  # the typical one; a single spacer may lie in `ODD_SPACER`
ODD_SPACER = range(12, 81)
SEED = 16  # letters
MAX_CHANGED = 0.25  # of a copy's letters, against the consensus
INTACT_END = 14  # a copy with an indel, or one that is cut off, counts if this many letters match at one of its ends
CONSERVED = 0.6  # the share of pairs of copies that agree in a column of the repeat; chance gives a quarter
MAX_LIKENESS = 0.55  # of neighbouring spacers, at their best shift; chance gives 0.4
MAX_SHIFT = 4
SHARED = 9  # letters that a spacer seldom has in common with the repeat or the next two spacers
SIGNIFICANT = 4  # agreements of a letter with the first spacer's; chance gives so many in a row once in 256
PER_HOLDER = 10  # spacers that an array needs for each one that holds the repeat, as those of a tandem repeat do
JUDGED = 50  # spacers of a long array
SIMPLE = 0.75  # a repeat that matches itself this well at a period up to 6 is a microsatellite

_SEEDS = finder.bounds(min_copy_length=SEED, min_gap=ODD_SPACER.start, min_period=40, max_period=120)
_BASES = np.frombuffer(b"NACGT", np.uint8)


class _Array(NamedTuple):
    consensus: Array
    places: list[int]  # where the copies begin; the first may lie before the record's start


def _arrays(job: Job) -> Iterator[tuple[list[dict[str, Any]], Documents]]:
    for documents, letters in finder.encoded(job, finder.reach_of(_SEEDS)):
        seeds = (row for block in finder.exact(letters, _SEEDS, job.threads) for row in block.rows.tolist())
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
    seen = taken = 0  # how far copies were followed, and how far the last array goes
    for start, period, copy in seeds:
        if start < taken or start + period < seen:
            continue
        document = int(np.searchsorted(letters.starts, start, "right")) - 1
        origin, following = map(int, letters.starts[document : document + 2])
        dna = letters.flat()[PADDING + origin : PADDING + following - 1]
        probe = dna[start - origin :][: min(copy, REPEAT[-1])]
        if _is_simple(probe):
            continue
        array = _Array(probe, sorted({start - origin + period, *_followed(dna, probe, start - origin)}))
        for _ in range(2):
            if len(array.places) < 2 or len((array := _trimmed(dna, array)).consensus) not in REPEAT:
                break
            array = _Array(array.consensus, _followed(dna, array.consensus, array.places[len(array.places) // 2]))
        seen = origin + array.places[-1]
        if origin + max(array.places[0], 0) >= taken and _is_crispr(dna, array):
            array = _widened(dna, array)
            taken = origin + min(array.places[-1] + len(array.consensus), len(dna))
            yield document, dna, array


def _cut(dna: Array, start: int, size: int) -> Array:
    """With wildcards beyond the record."""
    if start >= 0 and start + size <= len(dna):
        return dna[start : start + size]
    places = np.arange(start, start + size)
    return np.where((places >= 0) & (places < len(dna)), dna.take(places, mode="clip"), 0)


def _followed(dna: Array, repeat: Array, known: int) -> list[int]:
    """The copies that lie a spacer apart, on both sides of a known one."""
    size = len(repeat)

    def beyond(place: int, direction: int) -> Iterator[int]:
        while True:
            lowest = place + size + ODD_SPACER.start if direction > 0 else place - size - ODD_SPACER[-1]
            equal = sliding_window_view(_cut(dna, lowest, len(ODD_SPACER) + size - 1), size) == repeat
            matched = equal.sum(axis=1)
            intact = equal[:, :INTACT_END].all(axis=1) | equal[:, -INTACT_END:].all(axis=1)
            if not (fitting := intact | (matched >= (1 - MAX_CHANGED) * size)).any():
                return
            yield (place := lowest + int(np.argmax(matched * fitting)))

    return [*reversed(list(beyond(known, -1))), known, *beyond(known, 1)]


def _trimmed(dna: Array, array: _Array) -> _Array:
    """The same copies, with the repeat's ends moved to where they stop agreeing.

    An outermost copy has often decayed, and among three it would cut the repeat short.
    """
    trimmed = _trimmed_by(dna, array, array.places)
    if len(array.places) == 3 and len(trimmed.consensus) < REPEAT.start:
        options = (_trimmed_by(dna, array, voters) for voters in (array.places[1:], array.places[:-1]))
        return max(options, key=lambda option: len(option.consensus))
    return _widened(dna, trimmed) if len(trimmed.consensus) < REPEAT.start else trimmed


def _trimmed_by(dna: Array, array: _Array, voters: list[int]) -> _Array:
    middle, reach = len(array.consensus) // 2, REPEAT.stop
    copies = np.array([_cut(dna, place + middle - reach, 2 * reach) for place in voters])
    counts = np.array([(copies == base).sum(axis=0) for base in range(1, 5)])
    known = counts.sum(axis=0)
    evidence = (counts * (counts - 1)).sum(axis=0) / np.maximum(known * (known - 1), 1) - CONSERVED
    evidence[evidence < 0] *= 1 if len(copies) > 3 else 4  # few copies often agree by chance
    left, right = (int(np.argmax(np.cumsum([0, *side]))) for side in (evidence[reach - 1 :: -1], evidence[reach:]))
    consensus = (counts.argmax(axis=0) + 1).astype(np.uint8)[reach - left : reach + right]
    return _Array(consensus, [place + middle - left for place in array.places])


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


def _likeness(one: Array, other: Array) -> float:
    size = min(len(one), len(other))
    shifts = range(min(len(one) - len(other), 0) - MAX_SHIFT, max(len(one) - len(other), 0) + MAX_SHIFT + 1)
    return float(max(np.count_nonzero(_cut(one, shift, len(other)) == other) for shift in shifts) / size)


def _is_simple(repeat: Array) -> bool:
    equal = (np.count_nonzero(repeat[period:] == repeat[:-period]) / (len(repeat) - period) for period in range(1, 7))
    return any(share >= SIMPLE for share in equal)


def _share_a_stretch(spacer: Array, others: list[Array]) -> bool:
    ours, theirs = spacer.tobytes(), b"|".join(other.tobytes() for other in others)
    return any(ours[start : start + SHARED] in theirs for start in range(len(ours) - SHARED + 1))


def _is_crispr(dna: Array, array: _Array) -> bool:
    repeat, spacers = array.consensus, [dna[max(start, 0) : stop] for start, stop in _spacers(array)]
    if len(repeat) not in REPEAT or min(map(len, spacers), default=0) < 1:
        return False
    typical = int(np.median(list(map(len, spacers))))
    if typical not in SPACER or np.median([abs(len(spacer) - typical) for spacer in spacers]) > MAX_SHIFT:
        return False
    core = repeat[MAX_SHIFT:-MAX_SHIFT].tobytes()
    if _is_simple(repeat) or PER_HOLDER * sum(core in spacer.tobytes() for spacer in spacers) > len(spacers):
        return False
    if len(spacers) == 1:  # two copies alone: what follows the second must be unlike the spacer
        spacers.append(_cut(dna, array.places[-1] + len(repeat), typical))
    alike = [
        _share_a_stretch(spacer, [repeat, *spacers[following : following + 2]])
        or _likeness(spacer, spacers[following]) > MAX_LIKENESS
        for following, spacer in enumerate(spacers[:-1][:JUDGED], 1)
    ]
    return 2 * sum(alike) < len(alike)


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
        "followed through copies with up to a quarter of their bases changed, and to the record's ends. "
        "This is a heuristic: it finds an array only if two neighbouring copies share 16 bases.",
        (_MIN_COPIES,),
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
        function=Function.TEXT,
        needs_dna=True,
    ),
)
