"""See to it that the rows lose no perfect run that reaches the lowest score.

Each such run lies in a seed of its period, since the seeds are exact. So the runs are read off the seeds.
A tract, which has ten copies, gets a row with its own unit. Any other run gets one where no row holds it.
"""

from typing import Any

import numpy as np

from gapsql.engine.base.word import at, common_prefix
from gapsql.jit import entry, kernel
from gapsql.runtime.arrays import Array

from .choice import best
from .lanes import MATCH
from .loci import LOCUS, MILLION, Wanted, put, stop_of
from .stretches import ROW

TRACT = 10  # perfect copies


def perfect_runs(letters: Array, wanted: Wanted, seeds: Array) -> Array:
    """Those that would be loci, in order of start. The seeds are in that order too."""
    count = _read_runs(letters, wanted, seeds, runs := np.empty(len(seeds), ROW))
    if count > len(runs):
        _read_runs(letters, wanted, seeds, runs := np.empty(count, ROW))
    return runs[:count][np.lexsort((runs["period"][:count], runs["start"][:count]))]


def with_runs(letters: Array, wanted: Wanted, loci: Array, units: Array, runs: Array) -> tuple[Array, Array]:
    """The rows, in order, and their units. A tract's row may displace another's, which then gets its own."""
    tracts, forced = runs[runs["copy_length"] >= (TRACT - 1) * runs["period"].astype(np.int64)], 0
    while True:
        rows = loci[best(loci, forced)]
        _mark_shown(
            letters, rows, units, tracts, np.empty(len(rows), np.int64), shown := np.zeros(len(tracts), np.bool_)
        )
        if shown.all():
            break
        loci, units = _with_perfect(loci, units, tracts[~shown])
        tracts, forced = tracts[shown], forced + int((~shown).sum())
    if len(runs):
        origin = int(runs["start"][0])
        covered = np.zeros(int((runs["start"] + runs["period"] + runs["copy_length"]).max()) - origin, np.bool_)
        by_length = runs[np.argsort(-(runs["period"] + runs["copy_length"]), kind="stable")]
        lost = np.empty(2 * len(runs) + len(rows), ROW)  # each part ends where a run ends or a row begins
        count = _lost(wanted, rows, by_length, covered, origin, lost)
        rows, units = _with_perfect(rows, units, lost[:count])
    return rows[np.lexsort((rows["period"], rows["start"]))], units


def _with_perfect(loci: Array, units: Array, runs: Array) -> tuple[Array, Array]:
    perfect, periods = np.zeros(len(runs), LOCUS), runs["period"]
    for name in ("start", "period", "copy_length"):
        perfect[name] = runs[name]
    perfect["matches"] = perfect["columns"] = periods + runs["copy_length"]
    perfect["score"], begins = MATCH * perfect["matches"].astype(np.int64), np.cumsum(periods) - periods
    perfect["unit_at"] = len(units) + begins
    places = np.repeat(runs["start"] - begins, periods) + np.arange(periods.sum())
    return np.concatenate([loci, perfect]), np.concatenate([units, places.astype(units.dtype)])


@kernel
def _shortest(wanted: Wanted, period: int) -> int:
    """Of a perfect run that is a locus."""
    return max(-(-wanted.min_score // MATCH), 2 * period, -(-wanted.min_copies * period // MILLION))


@kernel
def _is_primitive(letters: Array, start: int, period: int) -> bool:
    root = 1
    while root * root <= period:
        for shift in (root, period // root):
            if (
                period % root == 0
                and shift < period
                and common_prefix(letters, start, letters, start + shift, period) == period
            ):
                return False
        root += 1
    return True


@entry
def _read_runs(letters: Array, wanted: Wanted, seeds: Array, runs: Array) -> int:
    count = 0
    for seed in seeds:
        start, period, stop = seed["start"] + 0, seed["period"] + 0, stop_of(seed)
        while start + _shortest(wanted, period) <= stop:
            length = period + common_prefix(letters, start, letters, start + period, stop - period - start)
            if length >= _shortest(wanted, period) and _is_primitive(letters, start, period):
                count = put(runs, count, start, period, length)
            start += length - period + 1
    return count


@kernel
def _has_unit(letters: Array, locus: Any, units: Array, run: Any) -> bool:
    """In any rotation."""
    period = run["period"]
    for shift in range(period if locus["period"] == period else 0):
        agreed = 0
        while agreed < period and at(letters, units[locus["unit_at"] + agreed]) == at(
            letters, run["start"] + shift + agreed
        ):
            agreed += 1
        if agreed == period:
            return True
    return False


@entry
def _mark_shown(letters: Array, rows: Array, units: Array, tracts: Array, open_rows: Array, shown: Array) -> None:
    """Whether each tract lies in a row with its unit. Both come by start, and few rows are open at any place."""
    begun = count = 0
    for number in range(len(tracts)):
        tract, still_open = tracts[number], 0
        while begun < len(rows) and rows[begun]["start"] <= tract["start"]:
            open_rows[count], count, begun = begun, count + 1, begun + 1
        for place in range(count):
            row = rows[open_rows[place]]
            shown[number] |= stop_of(row) >= stop_of(tract) and _has_unit(letters, row, units, tract)
            open_rows[still_open] = open_rows[place]
            still_open += stop_of(row) > tract["start"]
        count = still_open


@kernel
def _mark(covered: Array, start: int, stop: int) -> None:
    for place in range(max(start, 0), min(stop, len(covered))):
        covered[place] = True


@entry
def _lost(wanted: Wanted, rows: Array, runs: Array, covered: Array, origin: int, lost: Array) -> int:
    """The runs of which less than half lies in rows, and of the others each part outside that is a locus by itself."""
    count = 0
    for row in rows:
        _mark(covered, row["start"] - origin, stop_of(row) - origin)
    for run in runs:
        start, stop, period, inside = run["start"] - origin, stop_of(run) - origin, run["period"] + 0, 0
        for place in range(start, stop):
            inside += covered[place]
        if 2 * inside < stop - start:
            count = put(lost, count, origin + start, period, stop - start)
            _mark(covered, start, stop)
        for place in range(start, stop + 1):
            if place == stop or covered[place]:
                if place - start >= _shortest(wanted, period):
                    count = put(lost, count, origin + start, period, place - start)
                    _mark(covered, start, place)
                start = place + 1
    return count
