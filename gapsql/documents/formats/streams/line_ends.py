"""Give a text its own line ends back, after the decoder has turned them all into LF."""

import re
from collections import deque

_LINE_END = re.compile(r"\r\n?|\n")


class LineEnds:
    """Remembers how the lines of a file end, from the record that is being parsed on."""

    def __init__(self) -> None:
        self._ends: deque[str] = deque()
        self._first_line = 1  # the line that `_ends[0]` ends
        self._ended_in_return = False  # whether the last piece did

    def note(self, piece: str) -> None:
        """Take the next piece of the file's text, as the file has it."""
        if not piece:
            return
        is_second_half = self._ended_in_return and piece.startswith("\n")
        self._ended_in_return = piece.endswith("\r")
        if is_second_half:
            self._ends[-1] = "\r\n"
            piece = piece[1:]
        self._ends.extend(_LINE_END.findall(piece) if "\r" in piece else ["\n"] * piece.count("\n"))

    def restored(self, text: str, line: int) -> str:
        """Return a text that begins in this line with the file's own line ends. Earlier lines are forgotten."""
        for _ in range(line - self._first_line):
            self._ends.popleft()
        self._first_line = line
        if "\n" not in text:
            return text
        ends = iter(self._ends)
        return re.sub("\n", lambda _: next(ends), text)
