"""Regroup pieces of text, which may end anywhere, into whole lines."""

from collections.abc import Iterable, Iterator

from gapsql.documents.reading import Place, check_size, utf8_size


def line_blocks(pieces: Iterable[str]) -> Iterator[str]:
    r"""Yield a text in blocks of whole lines. The last line gets a newline if it has none.

    >>> list(line_blocks(["a\nb", "c\nd"]))
    ['a\n', 'bc\n', 'd\n']
    """
    unfinished: list[str] = []  # the parts of a line whose end has not come yet
    unfinished_size = 0
    for piece in pieces:
        end = piece.rfind("\n") + 1
        if end:
            unfinished.append(piece[:end])
            block = "".join(unfinished)
            unfinished = []
            unfinished_size = 0
            yield block
            del block  # one line may be a whole chromosome
        unfinished.append(piece[end:])
        unfinished_size += utf8_size(unfinished[-1])
        check_size(unfinished_size, "a line")
    if unfinished_size:
        unfinished.append("\n")
        block = "".join(unfinished)
        del unfinished  # or the line would be in memory twice
        yield block


class Lines:
    """The lines of a text without their newlines, which a parser can take one by one and put back.

    `line` is the number of the last line taken, and `end` is the offset after its newline.
    A loop over the lines goes on from where the last one stopped.
    """

    def __init__(self, pieces: Iterable[str], start: Place) -> None:
        self.line = start.line - 1
        self.end = start.offset
        self._blocks = line_blocks(pieces)
        self._waiting: list[str] = []  # backwards, so that the next line is the last item

    def next(self) -> str | None:
        """Take the next line. Return None at the end of the text."""
        if not self._waiting:
            block = next(self._blocks, None)
            if not block:
                return None
            self._waiting = block[:-1].split("\n")
            self._waiting.reverse()
        text = self._waiting.pop()
        self.line += 1
        self.end += len(text) + 1
        return text

    def __iter__(self) -> Iterator[str]:
        while (text := self.next()) is not None:
            yield text

    def put_back(self, lines: list[str]) -> None:
        """Undo the taking of the last lines, so that they come again."""
        self._waiting += reversed(lines)
        self.line -= len(lines)
        self.end -= sum(map(len, lines)) + len(lines)
