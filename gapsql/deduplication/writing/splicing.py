"""Leave the dropped records and the cuts out of a text file's bytes. All other bytes stay as they were.

The one exception is a cell of CSV whose rest would be read wrongly, which is written anew in quotes.
`raw` is a block of the file's bytes, unpacked and in UTF-8.
"""

import csv
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from gapsql.deduplication.reading import csv_cells, json_offsets
from gapsql.deduplication.reading.storing import FileFacts
from gapsql.deduplication.records import CUT, Outcome
from gapsql.documents.formats import web_archives
from gapsql.documents.formats.decision import Decision
from gapsql.documents.formats.tables.delimited import Dialect, Quoting
from gapsql.documents.formats.tables.json_layouts import READ_WHOLE
from gapsql.documents.letters import extents
from gapsql.documents.scans import escapes
from gapsql.runtime.arrays import Array

_TOKEN_ID = re.compile(rb"-?\d+")
_NO_CUTS = np.empty(0, CUT)


class _Edits(NamedTuple):
    """Ranges of a block that are left out or replaced. They need not be in order, and may be empty."""

    starts: Array
    stops: Array
    replacements: dict[int, bytes]  # by start; a range without one is only left out


def spliced(
    chunks: Iterator[bytes], decision: Decision, facts: FileFacts, outcomes: Iterable[Outcome]
) -> Iterator[Any]:
    """Yield the bytes of a cleaned file, given the original's bytes in chunks, and the outcomes of its records."""
    if decision.layout and decision.layout.shape in READ_WHOLE:
        yield _spliced_pandas_table(b"".join(chunks), decision, facts, list(outcomes))
        return
    block_offset = 0  # in the file. Each block reaches to the end of one outcome's last record
    unused = b""  # what has been read past the last block
    has_kept_record = False
    for outcome in outcomes:
        records = outcome.records
        block_size = int(records["end"][-1]) - block_offset
        data = _read_at_least(block_size, unused, chunks)
        raw = np.frombuffer(data, np.uint8)[:block_size]
        unused = data[block_size:]
        gaps = records["gap"] - block_offset
        starts = records["start"] - block_offset
        ends = records["end"] - block_offset
        drops = _drop_edits(gaps, starts, ends, outcome.dropped, has_kept_record)
        yield _apply(raw, [drops, _cut_edits(raw, block_offset, decision, facts, outcome)])
        block_offset += block_size
        has_kept_record = has_kept_record or not outcome.dropped.all()
    yield unused
    yield from chunks
    yield facts.closing.encode()


def _read_at_least(size: int, beginning: bytes, chunks: Iterator[bytes]) -> bytes:
    """Return `beginning` followed by as many chunks as it takes to reach a size, or by all that are left."""
    pieces = [beginning]
    total = len(beginning)
    while total < size and (chunk := next(chunks, None)) is not None:
        pieces.append(chunk)
        total += len(chunk)
    return b"".join(pieces)


def _spliced_pandas_table(data: bytes, decision: Decision, facts: FileFacts, outcomes: list[Outcome]) -> Array:
    """Clean a whole file in one of pandas' JSON layouts. A dropped record goes from every object or array of it."""
    assert decision.layout
    raw = np.frombuffer(data, np.uint8)
    table = json_offsets.PandasJson(data.decode("latin-1"), decision.layout.shape)
    dropped_records = np.flatnonzero(np.concatenate([outcome.dropped for outcome in outcomes]))
    dropped_labels = {table.labels[number] for number in dropped_records}
    edits = [_cut_edits(raw, 0, decision, facts, outcome) for outcome in outcomes]
    for members in table.containers:
        gaps, starts, _, ends = np.array(list(members.values()), np.int64).reshape(-1, 4).T
        dropped = np.array([label in dropped_labels for label in members], bool)
        edits.append(_drop_edits(gaps, starts, ends, dropped, has_kept_record=False))
    return _apply(raw, edits)


def _drop_edits(gaps: Array, starts: Array, ends: Array, dropped: Array, has_kept_record: bool) -> _Edits:
    """Return the edits that remove the dropped records. `has_kept_record` says whether one before these stays.

    A record goes with the separator before it, which begins at its gap. The file's first record that stays loses its
    own separator. So the commas stay right: dropping 1 and 3 from "[1, 2, 3]" removes "1", ", " and ", 3".
    """
    kept = np.flatnonzero(~dropped)
    first_kept = kept[:0] if has_kept_record else kept[:1]
    return _Edits(np.append(gaps[dropped], gaps[first_kept]), np.append(ends[dropped], starts[first_kept]), {})


def _cut_edits(raw: Array, block_offset: int, decision: Decision, facts: FileFacts, outcome: Outcome) -> _Edits:
    """Return the edits that make an outcome's cuts in a block, which begins at `block_offset` in its file."""
    cuts = outcome.cuts
    text_starts = outcome.records["text_start"][cuts["record"]] - block_offset  # for each cut
    text_ends = outcome.records["text_end"][cuts["record"]] - block_offset
    if facts.has_tokens:
        return _token_edits(raw, text_starts, text_ends, cuts)
    edges_in_texts = np.column_stack([cuts["begin"], cuts["end"]]).ravel()
    edges_in_raw = escapes.raw_offsets(raw, np.repeat(text_starts, 2), edges_in_texts, escapes.syntax_of(decision))
    edits = _Edits(edges_in_raw[0::2], edges_in_raw[1::2], {})
    if decision.dialect and decision.dialect.quoting is not Quoting.NONE:
        _replace_misread_cells(edits, raw, text_starts, text_ends, cuts, decision.dialect)
    return edits


def _replace_misread_cells(
    edits: _Edits, raw: Array, cell_starts: Array, cell_ends: Array, cuts: Array, dialect: Dialect
) -> None:
    """Change the edits so that they write a cell of CSV anew wherever its rest would be read as another text.

    What is left of a bare cell may begin with a quote or a space, and a backslash may come to stand before a quote.
    The edits, the cells' ranges and the cuts have one item for each cut.
    """
    is_risky = (edits.starts == cell_starts) | (dialect.quoting is Quoting.BACKSLASH)
    cuts_by_cell = defaultdict(list)
    for index in np.flatnonzero(np.isin(cell_starts, cell_starts[is_risky])).tolist():
        cuts_by_cell[int(cell_starts[index]), int(cell_ends[index])].append(index)
    for (start, end), indices in cuts_by_cell.items():
        cell = raw[start:end].tobytes()
        wanted_text = _without(_text_of(cell, dialect) or b"", cuts["begin"][indices], cuts["end"][indices])
        cut_cell = _without(cell, edits.starts[indices] - start, edits.stops[indices] - start)
        if _text_of(cut_cell, dialect) != wanted_text:
            # The cell's first edit replaces all of it, and its other edits become empty.
            edits.starts[indices] = end
            edits.stops[indices] = end
            edits.starts[indices[0]] = start
            edits.replacements[start] = _quoted(wanted_text, dialect)


def _without(data: bytes, begins: Array, ends: Array) -> bytes:
    """Return some bytes without the ranges from `begins` to `ends`, which rise."""
    kept_starts = [0, *ends.tolist()]
    kept_stops = [*begins.tolist(), len(data)]
    return b"".join(data[start:stop] for start, stop in zip(kept_starts, kept_stops, strict=True))


def _text_of(cell: bytes, dialect: Dialect) -> bytes | None:
    """Return the UTF-8 of the text that a cell of CSV spells, or None if the cell is broken."""
    try:
        return csv_cells.cell_text(cell.decode(errors="surrogatepass"), dialect).encode(errors="surrogatepass")
    except (csv.Error, UnicodeError):
        return None


def _quoted(text: bytes, dialect: Dialect) -> bytes:
    """Spell a text as a cell of CSV in quotes."""
    if dialect.quoting is Quoting.DOUBLED:
        escaped = text.replace(b'"', b'""')
    else:
        escaped = text.replace(b"\\", b"\\\\").replace(b'"', b'\\"')
    return b'"' + escaped + b'"'


def _token_edits(raw: Array, list_starts: Array, list_ends: Array, cuts: Array) -> _Edits:
    """Return the edits that cut token ids from JSON lists. Each cut comes with the range of its list.

    An id goes with the comma after it, and a list's last id with the comma before it.
    """
    starts = []
    stops = []
    id_ranges: list[tuple[int, int]] = []  # within the list that starts at `parsed_start`
    parsed_start = -1
    cut_ranges = zip(list_starts, list_ends, cuts["first_character"], cuts["end_character"], strict=True)
    for list_start, list_end, first_id, stop_id in cut_ranges:
        if list_start != parsed_start:
            id_ranges = [match.span() for match in _TOKEN_ID.finditer(raw[list_start:list_end].tobytes())]
            parsed_start = list_start
        if stop_id < len(id_ranges):
            start, _ = id_ranges[first_id]
            stop, _ = id_ranges[stop_id]
        else:
            _, start = id_ranges[first_id - 1]
            _, stop = id_ranges[-1]
        starts.append(list_start + start)
        stops.append(list_start + stop)
    return _Edits(np.array(starts, np.int64), np.array(stops, np.int64), {})


def _apply(raw: Array, all_edits: list[_Edits]) -> Array:
    """Return a block's bytes with the edits made."""
    starts = np.concatenate([edits.starts for edits in all_edits])
    stops = np.concatenate([edits.stops for edits in all_edits])
    not_empty = np.flatnonzero(starts < stops)
    order = not_empty[np.argsort(starts[not_empty])]
    starts, stops = starts[order], stops[order]
    kept_starts = np.append(0, np.minimum(stops, len(raw)))
    kept_stops = np.append(starts, len(raw))

    replacements = dict(sorted(item for edits in all_edits for item in edits.replacements.items()))
    if replacements:  # append them to the block, and gather each from there where its range was
        appended_edges = len(raw) + np.cumsum([0, *map(len, replacements.values())])
        indices = np.searchsorted(starts, list(replacements)) + 1
        kept_starts = np.insert(kept_starts, indices, appended_edges[:-1])
        kept_stops = np.insert(kept_stops, indices, appended_edges[1:])
        raw = np.append(raw, np.frombuffer(b"".join(replacements.values()), np.uint8))
    return extents.gathered(raw, kept_starts, kept_stops)[0]


def cleaned_web_records(records: Iterator[web_archives.LogicalRecord], outcomes: Iterable[Outcome]) -> Iterator[bytes]:
    """Yield the bytes of each record of a cleaned WET file. The archive's own records stay, and bad ones go.

    A page that is cut gets its new length and digests, and becomes one record if it was in segments.
    """
    page_fates = _fates_one_by_one(outcomes)
    for record in records:
        if not record.is_document:
            yield from record.as_written()
            continue
        is_bad = record.text is None
        if is_bad:
            continue
        is_dropped, cuts = next(page_fates, (False, _NO_CUTS))
        if is_dropped:
            continue
        if len(cuts):
            yield record.written_with(_without(record.body, cuts["begin"], cuts["end"]))
        else:
            yield from record.as_written()


def _fates_one_by_one(outcomes: Iterable[Outcome]) -> Iterator[tuple[bool, Array]]:
    """Yield for each record whether it is dropped, and its cuts."""
    for outcome in outcomes:
        for number, is_dropped in enumerate(outcome.dropped.tolist()):
            first, stop = np.searchsorted(outcome.cuts["record"], [number, number + 1])
            yield is_dropped, outcome.cuts[first:stop]
