"""Decide what becomes of the files that a corpus holds, and that are no longer under the paths of a load."""

from gapsql.documents.locations.survey import Survey
from gapsql.errors import Message
from gapsql.runtime.summary import Summary, counted

from .known_files import Changes, StoredFile

MAX_LISTED = 3  # files that a warning names


def warn_of_gone_files(changes: Changes, summary: Summary) -> None:
    """Tell the user of a load without `prune` that the corpus keeps files which are gone."""
    if not changes.gone:
        return
    listed = ", ".join(changes.gone[:MAX_LISTED])
    if len(changes.gone) > MAX_LISTED:
        listed += f" and {len(changes.gone) - MAX_LISTED:,} more"
    template = "The corpus keeps the documents of {} that no longer {}: {}. Pass $prune=true to remove them."
    verb = "exists" if len(changes.gone) == 1 else "exist"
    note = Message(template, counted(len(changes.gone), "file"), verb, listed)
    summary.notes.insert(0, note)  # first, so that it shows even if the list of notes is shortened


def forgive_dead_ends(changes: Changes, entries: list[StoredFile], survey: Survey, summary: Summary) -> None:
    """Take back the failure of a path that matches nothing, if the load prunes or moves files under it.

    If the corpus has files under that path and they stay, add the reason to the failure.
    """
    vanished = [*changes.gone, *changes.moves]
    for scope, failure in survey.dead_ends:
        if any(map(scope.covers, vanished)):
            summary.failures.remove(failure)
        elif any(scope.covers(entry.source) for entry in entries):
            summary.failures[summary.failures.index(failure)] = failure + (
                " The documents from this folder stay, since it may only be out of reach. "
                "To remove them, name the folder above it."
            )
