"""Count what a load did, and tell the user through the logger "gapsql"."""

import logging
from collections import Counter
from dataclasses import dataclass, field

from gapsql.errors import GapsqlError, Message, Text

MAX_NOTES = 20  # further notes are only counted
SKIPPED_ARCHIVE = "archive"  # how an archive is counted that was only found in a folder
log = logging.getLogger("gapsql")


@dataclass
class Summary:
    """What a load did: how much it searched and found, what became of each file, and what went wrong."""

    documents: int = 0
    letters: int = 0
    alphabets: Counter[str] = field(default_factory=Counter)  # the documents in each
    rows: Counter[str] = field(default_factory=Counter)  # by kind
    files: Counter[str] = field(default_factory=Counter)  # loaded, replaced, unchanged, moved and removed
    skipped: Counter[str] = field(default_factory=Counter)  # by reason
    notes: list[Text] = field(default_factory=list)
    failures: list[Text] = field(default_factory=list)

    def add(self, other: "Summary") -> None:
        """Add each count and list of another summary to that of this one."""
        for name, value in vars(other).items():
            vars(self)[name] += value


def counted(count: int, noun: str) -> str:
    """Return a number with its noun, in the plural if need be. A phrase that begins with "row" inflects that word.

    >>> counted(1200, "file"), counted(1, "file"), counted(2, "row without text")
    ('1,200 files', '1 file', '2 rows without text')
    """
    if count == 1:
        return f"1 {noun}"
    plural = noun.replace("row ", "rows ") if noun.startswith("row ") else noun + "s"
    return f"{count:,} {plural}"


def tell_notes(summary: Summary) -> None:
    """Log a summary's first MAX_NOTES notes, and what was skipped, as warnings."""
    for note in summary.notes[:MAX_NOTES]:
        log.warning(Message.of(note))
    untold = len(summary.notes) - MAX_NOTES
    if untold > 0:
        log.warning("... and %s of this sort.", counted(untold, "more note"))
    if summary.skipped:
        skipped = ", ".join(counted(count, what) for what, count in summary.skipped.items())
        advice = " An archive is read only if you name it." if SKIPPED_ARCHIVE in summary.skipped else ""
        log.warning("Skipped %s.%s", skipped, advice)


def report(summary: Summary) -> None:
    """Log all that a load did. If some inputs failed, raise an error that lists them."""
    tell_notes(summary)
    if summary.files or summary.documents:
        _tell_searched(summary)
    if summary.rows:
        log.info("Found %s.", ", ".join(f"{count:,} {kind}" for kind, count in summary.rows.items()))
    if summary.failures:
        heading = f"{counted(len(summary.failures), 'input')} could not be loaded."
        if summary.files:
            heading += " The other files are in the corpus."
        raise GapsqlError(Message.joined("\n  ", [heading, *summary.failures]))


def _tell_searched(summary: Summary) -> None:
    """Log a line such as "Searched 3 documents with 900 letters as dna; 1 file loaded."."""
    documents = counted(summary.documents, "document")
    letters = counted(summary.letters, "letter")
    alphabets = ""
    if summary.alphabets:
        alphabets = " as " + " and ".join(sorted(summary.alphabets))
    files = "".join(f"; {counted(count, 'file')} {outcome}" for outcome, count in summary.files.items())
    log.info("Searched %s with %s%s%s.", documents, letters, alphabets, files)
