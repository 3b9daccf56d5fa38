"""What a load did, and how that is told."""

import logging
from collections import Counter
from dataclasses import dataclass, field

from gapsql.errors import GapsqlError, Message, Text

MAX_NOTES = 20
log = logging.getLogger("gapsql")


@dataclass
class Summary:
    """What a load did."""

    documents: int = 0
    letters: int = 0
    alphabets: Counter[str] = field(default_factory=Counter)  # the documents in each
    rows: Counter[str] = field(default_factory=Counter)  # by kind
    files: Counter[str] = field(default_factory=Counter)  # loaded, replaced, unchanged and moved
    skipped: Counter[str] = field(default_factory=Counter)  # by reason
    notes: list[Text] = field(default_factory=list)
    failures: list[Text] = field(default_factory=list)

    def add(self, other: "Summary") -> None:
        for name, value in vars(other).items():
            vars(self)[name] += value


def counted(count: int, noun: str) -> str:
    plural = noun.replace("row ", "rows ") if noun.startswith("row ") else noun + "s"
    return f"{count:,} {noun if count == 1 else plural}"


def tell_notes(summary: Summary) -> None:
    for note in summary.notes[:MAX_NOTES]:
        log.warning(Message.of(note))
    if len(summary.notes) > MAX_NOTES:
        log.warning("... and %s of this sort.", counted(len(summary.notes) - MAX_NOTES, "more note"))
    if summary.skipped:
        log.warning("Skipped %s.", ", ".join(counted(count, why) for why, count in summary.skipped.items()))


def report(summary: Summary) -> None:
    tell_notes(summary)
    if summary.files or summary.documents:
        files = "".join(f"; {counted(count, 'file')} {fate}" for fate, count in summary.files.items())
        log.info(
            "Searched %s with %s%s%s.",
            counted(summary.documents, "document"),
            counted(summary.letters, "letter"),
            " as " + " and ".join(sorted(summary.alphabets)) if summary.alphabets else "",
            files,
        )
    if summary.rows:
        log.info("Found %s.", ", ".join(f"{count:,} {kind}" for kind, count in summary.rows.items()))
    if summary.failures:
        listed = Message.joined("\n  ", ["", *summary.failures])
        rest = " The other files are in the corpus." if summary.files else ""
        raise GapsqlError(f"{counted(len(summary.failures), 'input')} could not be loaded.{rest}" + listed)
