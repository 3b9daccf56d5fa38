"""Real web pages as plain text: the manuals of Linux, Python, PostgreSQL and Git, from Debian's packages."""

import gzip
import re
import subprocess
from collections.abc import Iterator
from html.parser import HTMLParser
from pathlib import Path

from .inputs import PACKAGES

MANUALS = ("python3.*-doc", "postgresql-doc-*", "git-doc", "linux-doc-*")
BLOCKS = {"p", "pre", "h1", "h2", "h3", "h4", "h5", "h6", "table", "ul", "ol", "dl"}
LINES = {"br", "div", "li", "tr", "dt", "dd", "title"}


class _TextOfPage(HTMLParser):
    """Collects a page's text with the line ends of its source, so that prose stays wrapped and code stays indented."""

    def __init__(self) -> None:
        super().__init__()
        self.pieces: list[str] = []
        self.is_hidden = False

    def handle_starttag(self, tag: str, attributes: object) -> None:
        self.is_hidden = tag in ("script", "style")
        self.pieces.append("\n\n" if tag in BLOCKS else "\n" if tag in LINES else "")

    def handle_endtag(self, tag: str) -> None:
        self.is_hidden = False
        self.pieces.append("\n\n" if tag in BLOCKS else "")

    def handle_data(self, data: str) -> None:
        if not self.is_hidden:
            self.pieces.append(data)


def _text_of(html: str) -> str:
    parser = _TextOfPage()
    parser.feed(html)
    return re.sub(r"\s*\n\s*\n", "\n\n", "".join(parser.pieces)).strip()


def pages() -> Iterator[tuple[str, str]]:
    """Yield the name and the text of each page, and of each source of Linux's manual."""
    packages = subprocess.run(["dpkg-query", "-Wf", "${Package} ", *MANUALS], capture_output=True, text=True).stdout
    listing = subprocess.run(["dpkg", "-L", *packages.split()], capture_output=True, text=True).stdout
    paths = [path for path in map(Path, sorted(listing.splitlines())) if path.is_file()]
    if not paths:
        raise SystemExit(f"The manuals are missing. Install {PACKAGES}.")
    for path in paths:
        if path.suffix == ".html":
            yield str(path), _text_of(path.read_text(errors="replace"))
        elif path.name.endswith(".rst.gz"):
            yield str(path), gzip.decompress(path.read_bytes()).decode(errors="replace")


def pieces(size: int) -> Iterator[tuple[str, str]]:
    """Yield the pages, cut at their first blank line after each `size` characters."""
    for name, text in pages():
        for number, piece in enumerate(re.findall(rf"(?s).{{{size}}}.*?(?:\n\n|\Z)|.+", text)):
            yield f"{name}#{number}", piece
