"""Leave ranges out of a text file's bytes. Nothing else is touched, so all other bytes stay as they were."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from csv import Error as BrokenCell
from itertools import chain, pairwise
from typing import Any, NamedTuple

import numpy as np

from gapsql.deduplication.reading import escapes, json_offsets
from gapsql.deduplication.reading.storing import FileRead
from gapsql.deduplication.reading.texts import syntax_of
from gapsql.deduplication.reading.verbatim import cell_text
from gapsql.deduplication.records import Outcome
from gapsql.documents.formats import web_archives
from gapsql.documents.formats.decision import Decision
from gapsql.documents.formats.tables.delimited import Dialect, Quoting
from gapsql.documents.formats.tables.json_layouts import READ_WHOLE
from gapsql.documents.letters import extents
from gapsql.runtime.arrays import Array

Ranges = tuple[Array, Array]


class Edits(NamedTuple):
    starts: Array
    stops: Array
    replacements: dict[int, bytes]  # by start; a range without one is only left out


def spliced(chunks: Iterator[bytes], decision: Decision, read: FileRead, outcomes: Iterable[Outcome]) -> Iterator[Any]:
    if decision.layout and decision.layout.shape in READ_WHOLE:
        yield from _of_table(b"".join(chunks), decision, read, outcomes)
        return
    position, held, any_kept = 0, b"", False
    for outcome in outcomes:
        records, parts = outcome.records, [held]
        size, have = int(records["end"][-1]) - position, len(held)
        while have < size and (chunk := next(chunks, None)) is not None:
            parts.append(chunk)
            have += len(chunk)
        block = b"".join(parts)
        raw, held = np.frombuffer(block, np.uint8)[:size], block[size:]
        gaps, starts, ends = (records[name] - position for name in ("gap", "start", "end"))
        gone = _leaving(gaps, starts, ends, outcome.dropped, any_kept)
        yield _applied(raw, [Edits(*gone, {}), _cuts(raw, position, decision, read, outcome)])
        position, any_kept = position + size, any_kept or not outcome.dropped.all()
    yield from chain([held], chunks, [read.closing.encode()])


def _leaving(gaps: Array, starts: Array, ends: Array, dropped: Array, any_kept: bool) -> Ranges:
    """A record leaves with the separator before it, and the first that stays loses its own. So commas stay right."""
    first_kept = np.flatnonzero(~dropped)[: 0 if any_kept else 1]
    return np.append(gaps[dropped], gaps[first_kept]), np.append(ends[dropped], starts[first_kept])


def _of_table(block: bytes, decision: Decision, read: FileRead, outcomes: Iterable[Outcome]) -> Iterator[Any]:
    assert decision.layout
    raw, outcomes = np.frombuffer(block, np.uint8), list(outcomes)
    table = json_offsets.PandasJson(block.decode("latin-1"), decision.layout.shape)
    labels = {table.labels[number] for number in np.flatnonzero(np.concatenate([one.dropped for one in outcomes]))}
    edits = [_cuts(raw, 0, decision, read, outcome) for outcome in outcomes]
    for members in table.lists:
        gaps, starts, _, ends = np.array(list(members.values()), np.int64).reshape(-1, 4).T
        edits.append(
            Edits(*_leaving(gaps, starts, ends, np.array([label in labels for label in members], bool), False), {})
        )
    yield _applied(raw, edits)


def _cuts(raw: Array, origin: int, decision: Decision, read: FileRead, outcome: Outcome) -> Edits:
    cuts = outcome.cuts
    starts, ends = (outcome.records[name][cuts["record"]] - origin for name in ("text_start", "text_end"))
    if read.has_tokens:
        return Edits(*_of_tokens(raw, starts, ends, cuts), {})
    offsets = np.column_stack([cuts["begin"], cuts["end"]]).ravel()
    begins, stops = escapes.places(raw, np.repeat(starts, 2), offsets, syntax_of(decision)).reshape(-1, 2).T
    if not decision.dialect or decision.dialect.quoting is Quoting.NONE:
        return Edits(begins, stops, {})
    # What is left of a bare cell may begin with a quote or a space, and a backslash may come to stand before a quote.
    risky = (begins == starts) | (decision.dialect.quoting is Quoting.BACKSLASH)
    edits, in_cell = Edits(begins, stops, {}), defaultdict(list)
    for cut in np.flatnonzero(np.isin(starts, starts[risky])).tolist():
        in_cell[int(starts[cut]), int(ends[cut])].append(cut)
    for (start, end), own in in_cell.items():
        cell = raw[start:end].tobytes()
        wanted = _without(_text_of(cell, decision.dialect) or b"", cuts["begin"][own], cuts["end"][own])
        if _text_of(_without(cell, begins[own] - start, stops[own] - start), decision.dialect) != wanted:
            begins[own], stops[own] = end, end
            begins[own[0]], edits.replacements[start] = start, _quoted(wanted, decision.dialect)
    return edits


def _without(data: bytes, begins: Array, ends: Array) -> bytes:
    edges = [0, *np.column_stack([begins, ends]).ravel().tolist(), len(data)]
    return b"".join(data[begin:end] for begin, end in list(pairwise(edges))[::2])


def _text_of(cell: bytes, dialect: Dialect) -> bytes | None:
    try:
        return cell_text(cell.decode(errors="surrogatepass"), dialect).encode(errors="surrogatepass")
    except (BrokenCell, UnicodeError):
        return None


def _quoted(text: bytes, dialect: Dialect) -> bytes:
    is_doubled = dialect.quoting is Quoting.DOUBLED
    return b'"' + (text.replace(b'"', b'""') if is_doubled else re.sub(rb'([\\"])', rb"\\\1", text)) + b'"'


def _of_tokens(raw: Array, starts: Array, ends: Array, cuts: Array) -> Ranges:
    """An id leaves with the comma after it, and the last one with the comma before it."""
    found, spelled, known = [], list[tuple[int, int]](), -1
    for start, end, first, stop in zip(starts, ends, cuts["first_character"], cuts["end_character"], strict=True):
        if start != known:
            known, spelled = start, [match.span() for match in re.finditer(rb"-?\d+", raw[start:end].tobytes())]
        begin, after = (
            (spelled[first][0], spelled[stop][0]) if stop < len(spelled) else (spelled[first - 1][1], spelled[-1][1])
        )
        found.append((start + begin, start + after))
    begins, stops = np.array(found, np.int64).reshape(-1, 2).T
    return begins, stops


def _applied(raw: Array, edits: list[Edits]) -> Array:
    starts, stops = (np.concatenate([one[side] for one in edits]) for side in (0, 1))
    order = np.argsort(starts[starts < stops])
    starts, stops = starts[starts < stops][order], stops[starts < stops][order]
    begins, ends = np.append(0, np.minimum(stops, len(raw))), np.append(starts, len(raw))
    if replacements := dict(sorted(pair for one in edits for pair in one.replacements.items())):
        edges = len(raw) + np.cumsum([0, *map(len, replacements.values())])
        places = np.searchsorted(starts, list(replacements)) + 1
        begins, ends = np.insert(begins, places, edges[:-1]), np.insert(ends, places, edges[1:])
        raw = np.append(raw, np.frombuffer(b"".join(replacements.values()), np.uint8))
    return extents.gathered(raw, begins, ends)[0]


def web_records(records: Iterator[web_archives.LogicalRecord], outcomes: Iterable[Outcome]) -> Iterator[bytes]:
    """The bytes of each record of a cleaned WET file. The archive's own records stay, and bad ones go.

    A page that is cut gets its new length and digests, and becomes one record if it was in segments.
    """
    fates = (
        (dropped, outcome.cuts[slice(*np.searchsorted(outcome.cuts["record"], [number, number + 1]))])
        for outcome in outcomes
        for number, dropped in enumerate(outcome.dropped.tolist())
    )
    for record in records:
        if record.is_document and record.text is None:
            continue
        dropped, cuts = next(fates, (False, None)) if record.is_document else (False, None)
        if dropped:
            continue
        if cuts is not None and len(cuts):
            yield record.written_with(_without(record.body, cuts["begin"], cuts["end"]))
        else:
            yield from record.as_written()
