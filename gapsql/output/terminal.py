"""Show text as it is written, without letting the terminal act on it."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice

MEASURED_ROWS = 1000  # so many rows set the widths of the columns, and the rest stream
MAX_WIDTH = 100  # a longer cell is shown whole, but does not widen its column further

# Control characters, line separators, marks that change the direction of writing, and lone surrogates.
_CONTROLS = re.compile("[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def visible(text: str) -> str:
    r"""Replace each character that a terminal would act on by its escape, such as `\x1b`."""
    return _CONTROLS.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def table(names: Sequence[str], numeric: Sequence[bool], rows: Iterable[Sequence[str | None]]) -> Iterator[str]:
    """Yield the lines of a table with aligned columns. The columns that `numeric` marks are aligned to the right."""
    shown_rows = map(_shown, chain([names], rows))
    heading, *first_rows = islice(shown_rows, MEASURED_ROWS)
    columns = zip(heading, *first_rows, strict=True)
    widths = [min(max(map(_width, column)), MAX_WIDTH) for column in columns]
    rule = ["-" * width for width in widths]
    for row in chain([heading, rule], first_rows, shown_rows):
        yield _line(row, widths, numeric)


def _shown(row: Sequence[str | None]) -> list[str]:
    return ["NULL" if cell is None else visible(cell) for cell in row]


def _line(row: list[str], widths: list[int], numeric: Sequence[bool]) -> str:
    """Return a row with each cell padded to its column's width."""
    cells = []
    for cell, width, is_number in zip(row, widths, numeric, strict=True):
        padding = " " * (width - _width(cell))
        cells.append(padding + cell if is_number else cell + padding)
    if not numeric[-1]:
        cells[-1] = row[-1]  # no padding at the end of a line
    return "  ".join(cells) + "\n"


def _width(text: str) -> int:
    """Return how many of the terminal's cells a text takes. A Chinese character takes two."""
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)
