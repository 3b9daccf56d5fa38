"""Perfect microsatellites, one row for each locus. A locus is the whole units of a run with a short period."""

from collections.abc import Iterator
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from gapsql.core import encoding, repeat_columns
from gapsql.core.columns import BOOLEAN, DOCUMENT, INTEGER, VARCHAR, Column
from gapsql.core.search import Function, Job, Rows, Search, TrackStyle
from gapsql.documents.letters import strings
from gapsql.documents.letters.alphabets import Letters
from gapsql.engine.exact.bounds import Bounds
from gapsql.engine.exact.search import Keep
from gapsql.limits import MAX_LETTERS
from gapsql.parameters import Parameter, count, items, whole
from gapsql.runtime.arrays import Array
from gapsql.searches.common import PLACE


class _Loci(NamedTuple):
    """The microsatellites of a batch, in order of start and then of length."""

    starts: Array
    periods: Array
    lengths: Array


def _run(job: Job) -> Iterator[Rows]:
    """Find the runs of short units in each batch of documents, and yield a row for each with enough copies."""
    min_copies = np.array([0, *(min(copies, MAX_LETTERS) for copies in job["min_copies"])])  # by period
    bounds = _bounds_for_all_periods(min_copies)
    flank = min(job["flank"], MAX_LETTERS)
    for documents, letters in encoding.encoded(job):
        runs = encoding.all_rows(encoding.exact(letters, bounds, job.threads, Keep.RUNS))
        loci = _loci_in(runs, min_copies)
        is_compound = _have_neighbours(letters, loci, job["max_distance"])
        spelled_lengths = 2 * (loci.periods + flank)  # the unit, the motif and both flanks
        for part, text_bytes in repeat_columns.parts(spelled_lengths):
            some = _Loci(*(column[part] for column in loci))
            columns = _columns(letters, some, flank)
            columns["compound"] = is_compound[part]
            yield Rows(len(some.starts), columns, documents, text_bytes)


def _bounds_for_all_periods(min_copies: Array) -> Bounds:
    """Return the tightest bounds on runs that lose no locus of any period. `min_copies` is indexed by period."""
    periods = np.arange(1, len(min_copies))
    copies = min_copies[1:]
    return encoding.run_bounds(
        min_exponent=int(copies.min()),
        max_period=len(copies),
        min_length=int((copies * periods).min()),
        min_copy_length=int(((copies - 1) * periods).min()),  # a run's copy is the run without one period
    )


def _loci_in(runs: Array, min_copies: Array) -> _Loci:
    """Cut each run down to its whole units, and keep those with as many units as their period needs."""
    starts = runs["start"].astype(np.int64)
    periods = runs["period"].astype(np.int64)
    copies = runs["copy_length"] // periods + 1
    lengths = copies * periods
    kept = np.flatnonzero(copies >= min_copies[periods])
    kept = kept[np.argsort((starts[kept] << 32) | lengths[kept], kind="stable")]
    return _Loci(starts[kept], periods[kept], lengths[kept])


def _have_neighbours(letters: Letters, loci: _Loci, max_distance: int) -> Array:
    """Tell for each locus whether the one before or after it is in the same document, and within `max_distance`."""
    in_same_document = np.diff(letters.documents_at(loci.starts)) == 0
    distances = np.diff(loci.starts) - loci.lengths[:-1]
    is_close = in_same_document & (distances <= max_distance)
    has_neighbour = np.zeros(len(loci.starts), np.bool_)
    has_neighbour[:-1] = is_close
    has_neighbour[1:] |= is_close
    return has_neighbour


def _columns(letters: Letters, loci: _Loci, flank: int) -> dict[str, Any]:
    """Return all columns but `compound`. A flank is cut short where its document ends."""
    starts, periods, lengths = loci
    stops = starts + lengths
    owners, start_pos, end_pos = letters.locate(starts, lengths)
    document_stops = letters.starts[owners + 1] - 1
    left_lengths = np.minimum(start_pos - 1, flank)
    right_lengths = np.minimum(document_stops - stops, flank)
    units = cache(partial(repeat_columns.excerpts, letters, starts, periods))
    return {
        DOCUMENT: owners,
        "start_pos": start_pos,
        "end_pos": end_pos,
        "unit": units,
        "copies": lengths // periods,
        "motif": lambda: strings.motifs(units()),
        "left_flank": partial(repeat_columns.excerpts, letters, starts - left_lengths, left_lengths),
        "right_flank": partial(repeat_columns.excerpts, letters, stops, right_lengths),
    }


def _parse_min_copies(name: str, value: Any) -> tuple[int, ...]:
    """Parse a list of whole numbers of 2 or more, such as `10,6,5`."""
    numbers = items(value) or [""]  # so that an empty list is refused too
    return tuple(count(name, number, least=2) for number in numbers)


SEARCH = Search(
    name="microsatellite_loci",
    summary="Perfect microsatellites, one row for each locus, with flanks for primers.",
    details="A locus begins where a run begins, and ends after the run's last whole unit. Every locus with enough "
    "copies is listed. The default of `min_copies` is that of the program MISA.",
    parameters=(
        Parameter(
            "min_copies",
            _parse_min_copies,
            default=(10, 6, 5, 5, 5, 5),
            help="The fewest copies for a unit of 1 base, of 2 bases, and so on. Longer units are left out.",
            metavar="N,N",
            is_floor=True,
        ),
        Parameter(
            "max_distance", whole(None), default=100, help="Loci with at most so many bases between them are compound."
        ),
        Parameter("flank", whole(0), default=50, help="How many bases to show on each side of a locus."),
    ),
    columns=(
        *PLACE,
        Column("unit", VARCHAR, "The first unit."),
        Column("copies", INTEGER, "The number of whole units."),
        Column("motif", VARCHAR, "The unit in one spelling for all its rotations and both strands."),
        Column("compound", BOOLEAN, "Whether a neighbouring locus lies within `max_distance`."),
        Column("left_flank", VARCHAR, "The bases before the locus."),
        Column("right_flank", VARCHAR, "The bases after the locus."),
    ),
    run=_run,
    function=Function.TEXT,
    track=TrackStyle(
        "tandem_repeat", "gapsql_unit_label(unit, length(unit), (end_pos - start_pos + 1) / length(unit))"
    ),
    needs_dna=True,
)
