"""The one protocol by which a corpus is written: lock, recover, plan, write, commit.

Lock     Threads of this process take turns. Another process is refused.
Recover  The store clears away what a killed load left, and says what the corpus holds.
Plan     The request is compared with that. A load that contradicts the corpus ends here, and has changed nothing.
Write    The store stages documents with their rows.
Commit   What is staged joins the corpus, in the same step in which the documents that it replaces leave.
"""

import logging
import os
import threading
import time
from pathlib import Path
from typing import NamedTuple
from weakref import WeakValueDictionary

from gapsql.documents.reading import File, ReadOptions
from gapsql.runtime.identity import Identity, identity_of, loosest_name_key
from gapsql.runtime.summary import Summary

from . import known_files
from .known_files import Changes, FileToLoad
from .settings import LoadRequest, Settings, refuse_other_than_dna
from .store import Holdings, Revision, Staged, Store, UnreadableFile

# Characters of a replacement that may be staged. To bound its memory, a larger one commits in steps, like a new file.
MAX_UNCOMMITTED = 1 << 27

_turns: WeakValueDictionary[Identity, threading.Lock] = WeakValueDictionary()  # by corpus
_finding_a_turn = threading.Lock()


class LoadPlan(NamedTuple):
    new_settings: Settings | None  # if the stored documents are to be searched again, or the corpus is new
    changes: Changes


def run(
    store: Store, path: Path, request: LoadRequest, files: list[File], asked: ReadOptions, summary: Summary
) -> None:
    real = path.resolve()
    # The place is the same through every mount. The path stays the same while a load makes the corpus's folders.
    place = identity_of(real.parent), loosest_name_key(real.name)
    with _turn_for(os.path.normcase(real)), _turn_for(place), store.locked():
        plan = _plan(store, store.recover(), request, files, asked, summary)
        if plan.new_settings:
            searched = store.stage_settings(plan.new_settings)
            store.commit(Revision())
            summary.add(searched)
        if plan.changes.moves:
            store.commit(Revision(frozenset(plan.changes.overwritten), plan.changes.moves))
        _write(store, plan.changes.jobs, summary)


def _turn_for(corpus: Identity) -> threading.Lock:
    with _finding_a_turn:
        return _turns.setdefault(corpus, threading.Lock())


def _plan(
    store: Store, held: Holdings, request: LoadRequest, files: list[File], asked: ReadOptions, summary: Summary
) -> LoadPlan:
    settings = request.settle(held.settings, binding=bool(held.entries))
    logging.getLogger("gapsql").info("Bounds:\n%s", settings)
    search_again = request.reindex or settings != held.settings
    for entry in held.entries if search_again else ():
        if entry.documents:
            refuse_other_than_dna(settings, entry.reading.alphabet, entry.source)
    changes = known_files.compare(files, store.digests(files), held.entries, asked, summary)
    return LoadPlan(settings if search_again else None, changes)


def _write(store: Store, jobs: list[FileToLoad], summary: Summary) -> None:
    staged: list[Staged] = []
    begun = Summary()  # of the file that is not complete yet
    next_commit = 0.0
    for step in store.stage_files(jobs, summary):
        if isinstance(step, UnreadableFile):
            store.discard()
            staged, begun = [], Summary()
            if not step.job.irreversible:
                store.commit(Revision(frozenset([step.job.key])))
            continue
        staged.append(step)
        begun.add(step.summary)
        if all(entry.complete for _, entry in step.files):
            begun.files.update("replaced" if job.replaces else "loaded" for job, _ in step.files)
            summary.add(begun)
            begun = Summary()
        if _may_commit(staged) and (started := time.monotonic()) >= next_commit:
            store.commit(_revision(staged))
            staged, next_commit = [], started + (time.monotonic() - started) / store.commit_share
    if staged:
        store.commit(_revision(staged))


def _may_commit(staged: list[Staged]) -> bool:
    """A new file may be committed in pieces. A replacement waits until it is whole, since it drops the old file."""
    replacing = any(job.replaces and not entry.complete for job, entry in staged[-1].files)
    return not replacing or sum(step.size for step in staged) > MAX_UNCOMMITTED


def _revision(staged: list[Staged]) -> Revision:
    dropped = (job.key for step in staged for job, _ in step.files if job.replaces and step.first)
    latest = {entry.key: entry for step in staged for _, entry in step.files}
    return Revision(frozenset(dropped), entries=list(latest.values()))
