"""Show text as it is written, without letting the terminal act on it."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice

MEASURED_ROWS = 1000  # set the column widths; the rest stream
MAX_PADDED = 100  # a longer cell is shown whole, but does not widen its column further

_CONTROLS = re.compile("[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def visible(text: str) -> str:
    return _CONTROLS.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def table(names: Sequence[str], numeric: Sequence[bool], rows: Iterable[Sequence[str | None]]) -> Iterator[str]:
    shown = ([visible("NULL" if cell is None else cell) for cell in row] for row in chain([names], rows))
    header, *first = islice(shown, MEASURED_ROWS)
    widths = [min(max(map(_width, column)), MAX_PADDED) for column in zip(header, *first, strict=True)]
    for row in chain([header, ["-" * width for width in widths]], first, shown):
        pads = [" " * (width - _width(cell)) for cell, width in zip(row, widths, strict=True)]
        pads[-1] *= numeric[-1]
        cells = zip(row, pads, numeric, strict=True)
        yield "  ".join(pad + cell if right else cell + pad for cell, pad, right in cells) + "\n"
