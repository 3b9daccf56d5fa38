"""Perfect microsatellites, counted by motif.

A motif is one spelling of a unit for all its rotations and both strands. AC is the motif of AC, CA, GT and TG.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from gapsql.core import encoding, repeat_columns
from gapsql.core.columns import BIGINT, INTEGER, VARCHAR, Column
from gapsql.core.search import Job, Rows, Scope, Search, rows_of
from gapsql.documents.letters import strings
from gapsql.documents.letters.alphabets import Letters
from gapsql.documents.letters.buffers import one_array
from gapsql.engine.exact.search import Keep
from gapsql.limits import MAX_LETTERS
from gapsql.parameters import Parameter, count
from gapsql.runtime.arrays import Array

MIN_COPIES = 3  # the fewest whole units of a microsatellite that is counted


@dataclass
class _Totals:
    """The sums over the microsatellites of one motif."""

    loci: int = 0
    bases: int = 0
    longest: int = 0


def _run(job: Job) -> Iterator[Rows]:
    """Add up the runs of short units in all documents, and yield a row for each motif."""
    bounds = encoding.run_bounds(MIN_COPIES, min_length=job["min_length"], max_period=job["max_period"])
    find_runs = partial(encoding.exact, bounds=bounds, threads=job.threads, keep=Keep.RUNS)
    by_motif: defaultdict[str, _Totals] = defaultdict(_Totals)
    for _, letters, block in encoding.each_block(job, encoding.reach_of(bounds), find_runs):
        _add_runs(by_motif, letters, block.rows)
    records = [
        {"unit": motif, "microsatellites": totals.loci, "letters": totals.bases, "longest": totals.longest}
        for motif, totals in by_motif.items()
    ]
    yield rows_of(records)


def _add_runs(by_motif: defaultdict[str, _Totals], letters: Letters, runs: Array) -> None:
    """Add a block of runs to the totals of their motifs."""
    units = one_array(repeat_columns.copy_texts(letters, runs, MAX_LETTERS, of_runs=True))
    distinct_units = units.dictionary_encode()
    motifs = strings.motifs(distinct_units.dictionary).dictionary_encode()
    motif_of_run = np.asarray(motifs.indices.take(distinct_units.indices))
    lengths = runs["period"].astype(np.int64) + runs["copy_length"]
    loci = np.bincount(motif_of_run)
    bases = np.bincount(motif_of_run, weights=lengths)
    longest = np.zeros(len(motifs.dictionary), np.int64)
    np.maximum.at(longest, motif_of_run, lengths)
    for number, motif in enumerate(motifs.dictionary.to_pylist()):
        totals = by_motif[motif]
        totals.loci += int(loci[number])
        totals.bases += int(bases[number])
        totals.longest = max(totals.longest, int(longest[number]))


SEARCH = Search(
    name="microsatellites",
    summary="The numbers of perfect microsatellites by motif, most frequent first.",
    details="A microsatellite is a run with at least three whole units. Units that are rotations or reverse "
    "complements of each other have one motif: AC stands for AC, CA, GT and TG.",
    parameters=(
        Parameter("min_length", count, default=12, help="The shortest microsatellite."),
        Parameter("max_period", count, default=6, help="The longest unit."),
    ),
    columns=(
        Column("unit", VARCHAR, "The motif."),
        Column("microsatellites", BIGINT, "The number of microsatellites with this motif."),
        Column("letters", BIGINT, "The sum of their lengths."),
        Column("longest", INTEGER, "The length of the longest."),
    ),
    run=_run,
    scope=Scope.COLLECTION,
    ranking=("-microsatellites", "unit"),
    needs_dna=True,
)
