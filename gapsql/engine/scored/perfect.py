"""See to it that the rows lose no perfect run that reaches the lowest score.

Each such run lies in a seed of its period, since the seeds are exact. So the runs are read off the seeds.
A tract, which has ten copies, gets a row with its own unit. Any other run gets one where no row holds it.
"""

from typing import Any

import numpy as np

from gapsql.engine.base.vectors import widened
from gapsql.engine.base.word import at, common_prefix
from gapsql.jit import entry, kernel
from gapsql.runtime.arrays import Array

from .choice import best
from .lanes import MATCH
from .loci import LOCUS, MILLION, LocusBounds, put, stop_of
from .stretches import ROW

TRACT = 10  # perfect copies


def perfect_runs(letters: Array, wanted: LocusBounds, seeds: Array) -> Array:
    """Return the perfect runs in some seeds that would be loci by themselves. Both are in order of start."""
    runs = np.empty(len(seeds), ROW)
    count = _read_runs(letters, wanted, seeds, runs)
    if count > len(runs):
        runs = np.empty(count, ROW)
        _read_runs(letters, wanted, seeds, runs)
    runs = runs[:count]
    return runs[np.lexsort((runs["period"], runs["start"]))]


def with_runs(letters: Array, wanted: LocusBounds, loci: Array, units: Array, runs: Array) -> tuple[Array, Array]:
    """Choose the rows among the loci, add rows for the runs that they lose, and return them in order with their units.

    A tract's row may displace that of another tract, which then gets its own.
    """
    tracts = runs[runs["copy_length"] >= (TRACT - 1) * runs["period"].astype(np.int64)]
    forced = 0
    while True:
        rows = loci[best(loci, forced)]
        shown = np.zeros(len(tracts), np.bool_)
        _mark_shown(letters, rows, units, tracts, np.empty(len(rows), np.int64), shown)
        if shown.all():
            break
        loci, units = _with_perfect(loci, units, tracts[~shown])
        tracts = tracts[shown]
        forced = forced + int((~shown).sum())
    if len(runs):
        origin = int(runs["start"][0])
        covered = np.zeros(int((runs["start"] + runs["period"] + runs["copy_length"]).max()) - origin, np.bool_)
        by_length = runs[np.argsort(-(runs["period"] + runs["copy_length"]), kind="stable")]
        lost = np.empty(2 * len(runs) + len(rows), ROW)  # each part ends where a run ends or a row begins
        count = _lost(wanted, rows, by_length, covered, origin, lost)
        rows, units = _with_perfect(rows, units, lost[:count])
    return rows[np.lexsort((rows["period"], rows["start"]))], units


def _with_perfect(loci: Array, units: Array, runs: Array) -> tuple[Array, Array]:
    """Return the loci and their units, with one more locus for each run."""
    perfect = np.zeros(len(runs), LOCUS)
    periods = runs["period"]
    for name in ("start", "period", "copy_length"):
        perfect[name] = runs[name]
    perfect["matches"] = perfect["columns"] = periods + runs["copy_length"]
    perfect["score"] = MATCH * perfect["matches"].astype(np.int64)
    begins = np.cumsum(periods) - periods
    perfect["unit_at"] = len(units) + begins
    places = np.repeat(runs["start"] - begins, periods) + np.arange(periods.sum())
    return np.concatenate([loci, perfect]), np.concatenate([units, places.astype(units.dtype)])


@kernel
def _shortest(wanted: LocusBounds, period: int) -> int:
    """Return the shortest perfect run of a period that is a locus."""
    for_score = -(-wanted.min_score // MATCH)  # both are rounded up
    for_copies = -(-wanted.min_copies * period // MILLION)
    return max(for_score, for_copies, 2 * period)


@kernel
def _is_primitive(letters: Array, start: int, period: int) -> bool:
    """Whether the first period of a run is no power of a shorter word."""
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
def _read_runs(letters: Array, wanted: LocusBounds, seeds: Array, runs: Array) -> int:
    """Write the runs that lie in the seeds and are long enough. Return their number, also if they do not all fit."""
    count = 0
    for seed in seeds:
        start = widened(seed["start"])
        period = widened(seed["period"])
        stop = stop_of(seed)
        while start + _shortest(wanted, period) <= stop:
            length = period + common_prefix(letters, start, letters, start + period, stop - period - start)
            if length >= _shortest(wanted, period) and _is_primitive(letters, start, period):
                count = put(runs, count, start, period, length)
            start += length - period + 1
    return count


@kernel
def _has_unit(letters: Array, locus: Any, units: Array, run: Any) -> bool:
    """Whether a locus's unit is that of a run, in any rotation."""
    period = run["period"]
    for shift in range(period if locus["period"] == period else 0):
        agreed = 0
        while agreed < period:
            if at(letters, units[locus["unit_at"] + agreed]) != at(letters, run["start"] + shift + agreed):
                break
            agreed += 1
        if agreed == period:
            return True
    return False


@entry
def _mark_shown(letters: Array, rows: Array, units: Array, tracts: Array, open_rows: Array, shown: Array) -> None:
    """Mark each tract that lies in a row with its unit. Both come by start, and few rows are open at any place."""
    begun = count = 0
    for number in range(len(tracts)):
        tract = tracts[number]
        still_open = 0
        while begun < len(rows) and rows[begun]["start"] <= tract["start"]:
            open_rows[count] = begun
            count += 1
            begun += 1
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
def _lost(wanted: LocusBounds, rows: Array, runs: Array, covered: Array, origin: int, lost: Array) -> int:
    """Write what the rows lose of the runs, and return the number of such parts.

    A run is lost whole if less than half of it lies in rows. Otherwise each part outside is, if it is a locus by
    itself.
    """
    count = 0
    for row in rows:
        _mark(covered, row["start"] - origin, stop_of(row) - origin)
    for run in runs:
        start = run["start"] - origin
        stop = stop_of(run) - origin
        period = widened(run["period"])
        inside = 0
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
