"""Perfect microsatellites: each locus, or their numbers by motif."""

from collections.abc import Iterator
from functools import cache, partial
from typing import Any

import numpy as np

from gapsql.core import encoding, repeat_columns
from gapsql.core.columns import BIGINT, BOOLEAN, DOCUMENT, INTEGER, VARCHAR, Column
from gapsql.core.search import Function, Job, Rows, Scope, Search, TrackStyle, rows_of
from gapsql.documents.letters import strings
from gapsql.documents.letters.alphabets import Letters
from gapsql.documents.letters.buffers import one_array
from gapsql.engine.exact.search import Keep
from gapsql.limits import MAX_LETTERS
from gapsql.parameters import Parameter, count, items, whole
from gapsql.runtime.arrays import Array
from gapsql.searches.common import PLACE

COUNTED_COPIES = 3  # the fewest whole units of a microsatellite that is counted by motif


def _loci(job: Job) -> Iterator[Rows]:
    needed = np.array([0, *(min(copies, MAX_LETTERS) for copies in job["min_copies"])])  # by period
    shortest = int((needed * np.arange(len(needed)))[1:].min())
    copy = int(((needed - 1) * np.arange(len(needed)))[1:].min())
    bounds = encoding.run_bounds(
        int(needed[1:].min()), max_period=len(needed) - 1, min_length=shortest, min_copy_length=copy
    )
    flank = min(job["flank"], MAX_LETTERS)
    for documents, letters in encoding.encoded(job):
        runs = encoding.all_rows(encoding.exact(letters, bounds, job.threads, Keep.RUNS))
        starts, periods = runs["start"].astype(np.int64), runs["period"].astype(np.int64)
        lengths = (runs["copy_length"] // periods + 1) * periods
        kept = np.flatnonzero(lengths >= needed[periods] * periods)
        kept = kept[np.argsort(starts[kept] << 32 | lengths[kept], kind="stable")]
        starts, periods, lengths = starts[kept], periods[kept], lengths[kept]
        close = (np.diff(letters.documents_at(starts)) == 0) & (np.diff(starts) - lengths[:-1] <= job["max_distance"])
        compound = np.append(close, False) | np.insert(close, 0, False)
        for part, size in repeat_columns.parts(2 * (periods + flank)):
            columns = _locus_columns(letters, starts[part], periods[part], lengths[part], flank)
            yield Rows(len(starts[part]), columns | {"compound": compound[part]}, documents, size)


def _locus_columns(letters: Letters, starts: Array, periods: Array, lengths: Array, flank: int) -> dict[str, Any]:
    owners, start_pos, end_pos = letters.locate(starts, lengths)
    stops, units = starts + lengths, cache(partial(repeat_columns.excerpts, letters, starts, periods))
    before, after = np.minimum(start_pos - 1, flank), np.minimum(letters.starts[owners + 1] - 1 - stops, flank)
    return {
        DOCUMENT: owners,
        "start_pos": start_pos,
        "end_pos": end_pos,
        "unit": units,
        "copies": lengths // periods,
        "motif": lambda: strings.motifs(units()),
        "left_flank": partial(repeat_columns.excerpts, letters, starts - before, before),
        "right_flank": partial(repeat_columns.excerpts, letters, stops, after),
    }


def _by_motif(job: Job) -> Iterator[Rows]:
    bounds = encoding.run_bounds(COUNTED_COPIES, min_length=job["min_length"], max_period=job["max_period"])
    blocks, totals = partial(encoding.exact, bounds=bounds, threads=job.threads, keep=Keep.RUNS), dict[str, list[int]]()
    for _, letters, (_, runs, _) in encoding.each_block(job, encoding.reach_of(bounds), blocks):
        motifs = strings.motifs(
            one_array(repeat_columns.copy_texts(letters, runs, MAX_LETTERS, True))
        ).dictionary_encode()
        numbers, lengths = np.asarray(motifs.indices), runs["period"].astype(np.int64) + runs["copy_length"]
        np.maximum.at(longest := np.zeros(len(motifs.dictionary), np.int64), numbers, lengths)
        sums = (np.bincount(numbers), np.bincount(numbers, lengths).astype(np.int64), longest)
        for motif, loci, bases, most in zip(
            motifs.dictionary.to_pylist(), *(one.tolist() for one in sums), strict=True
        ):
            before = totals.get(motif, [0, 0, 0])
            totals[motif] = [before[0] + loci, before[1] + bases, max(before[2], most)]
    names = [column.name for column in job.search.columns]
    yield rows_of([dict(zip(names, (motif, *sums), strict=True)) for motif, sums in totals.items()])


def _copies_by_period(name: str, value: Any) -> tuple[int, ...]:
    return tuple(count(name, item, 2) for item in items(value) or [""])


SEARCHES = (
    Search(
        "microsatellite_loci",
        "Perfect microsatellites, one row for each locus, with flanks for primers.",
        "A locus is the whole units of a run, from its start. Each one is listed. The default copies are MISA's.",
        (
            Parameter(
                "min_copies",
                _copies_by_period,
                (10, 6, 5, 5, 5, 5),
                "The fewest copies of a unit of 1, 2, 3 and so on. Longer units are left out.",
                "N,N",
                is_floor=True,
            ),
            Parameter("max_distance", whole(None), 100, "Loci with at most so many bases between them are compound."),
            Parameter("flank", whole(0), 50, "The bases to show on each side."),
        ),
        (
            *PLACE,
            Column("unit", VARCHAR, "The first unit."),
            Column("copies", INTEGER, "The number of whole units."),
            Column("motif", VARCHAR, "The unit, spelled the same for all rotations and both strands."),
            Column("compound", BOOLEAN, "Whether a neighbouring locus lies within `max_distance`."),
            Column("left_flank", VARCHAR, "The bases before the locus."),
            Column("right_flank", VARCHAR, "The bases after the locus."),
        ),
        _loci,
        track=TrackStyle(
            "tandem_repeat", "gapsql_unit_label(unit, length(unit), (end_pos - start_pos + 1) / length(unit))"
        ),
        function=Function.TEXT,
        needs_dna=True,
    ),
    Search(
        "microsatellites",
        "The numbers of perfect microsatellites by motif, most frequent first.",
        "A microsatellite counts if it has three whole units.",
        (
            Parameter("min_length", count, 12, "The shortest microsatellite."),
            Parameter("max_period", count, 6, "The longest unit."),
        ),
        (
            Column("unit", VARCHAR, "The motif, spelled the same for all rotations and both strands."),
            Column("microsatellites", BIGINT, "Their number."),
            Column("letters", BIGINT, "Their bases together."),
            Column("longest", INTEGER, "The bases of the longest."),
        ),
        _by_motif,
        Scope.COLLECTION,
        ranking=("-microsatellites", "unit"),
        needs_dna=True,
    ),
)
