"""The one protocol by which a corpus is written: lock, recover, plan, write, commit.

Lock     Threads of this process take turns. Another process is refused.
Recover  The store clears away what a killed load left, and says what the corpus holds.
Plan     The request is compared with that. A load that contradicts the corpus ends here, and has changed nothing.
Write    The store stages documents with their rows: it writes them where no reader sees them.
Commit   What is staged joins the corpus, in the same step in which the documents that it replaces leave.

Files that are gone are pruned in a last commit, so that a load which is killed earlier has removed none of them.
"""

import logging
import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple
from weakref import WeakValueDictionary

from gapsql.documents.locations.found import Found
from gapsql.documents.reading import ReadOptions
from gapsql.runtime.identity import Identity, identity_of, loosest_name_key
from gapsql.runtime.summary import Summary

from . import known_files, pruning
from .known_files import Changes, FileToLoad
from .settings import LoadRequest, Settings, refuse_other_than_dna
from .store import Holdings, Revision, Staged, Store, UnreadableFile

# Characters of a replacement that may be staged. To bound its memory, a larger one commits in steps, like a new file.
MAX_UNCOMMITTED = 1 << 27

_lock_by_corpus: WeakValueDictionary[Identity, threading.Lock] = WeakValueDictionary()
_finding_a_lock = threading.Lock()


class LoadPlan(NamedTuple):
    """All that one load will do."""

    new_settings: Settings | None  # if the stored documents are to be searched again, or the corpus is new
    changes: Changes


def run(store: Store, path: Path, request: LoadRequest, found: Found, asked: ReadOptions, summary: Summary) -> None:
    """Load files into the corpus that `store` keeps at `path`, and record in `summary` what was done."""
    with _this_threads_turn(path), store.locked():
        holdings = store.recover()
        if summary.failures and not (found.files or holdings.entries or request.reindex):
            return  # there is nothing to load, and nothing to prune
        new_settings, changes = _plan(store, holdings, request, found, asked, summary)
        if new_settings:
            searched = store.stage_settings(new_settings)
            store.commit(Revision())
            summary.add(searched)
        if changes.moves:
            store.commit(Revision(dropped=frozenset(changes.overwritten), moves=changes.moves))
        _write(store, changes.to_load, summary)
        if not request.prune:
            pruning.warn_of_gone_files(changes, summary)
        elif changes.gone:
            store.commit(Revision(dropped=frozenset(changes.gone)))
            summary.files["removed"] += len(changes.gone)


@contextmanager
def _this_threads_turn(path: Path) -> Iterator[None]:
    """Wait until no other thread of this process loads into the corpus at `path`, and keep the others waiting."""
    real_path = path.resolve()
    # A corpus has two locks. Its path stays the same while a load makes the folders above the corpus.
    # Its place, the folder's identity with the name, is the same through every mount.
    place = identity_of(real_path.parent), loosest_name_key(real_path.name)
    with _lock_for(os.path.normcase(real_path)), _lock_for(place):
        yield


def _lock_for(corpus: Identity) -> threading.Lock:
    with _finding_a_lock:
        return _lock_by_corpus.setdefault(corpus, threading.Lock())


def _plan(
    store: Store, holdings: Holdings, request: LoadRequest, found: Found, asked: ReadOptions, summary: Summary
) -> LoadPlan:
    """Decide on the settings and on what to do with each file. Refuse a request that contradicts the corpus."""
    settings = request.settle(holdings.settings, binding=bool(holdings.entries))
    logging.getLogger("gapsql").info("Bounds:\n%s", settings)
    search_again = request.reindex or settings != holdings.settings
    if search_again:
        for entry in holdings.entries:
            if entry.documents:
                refuse_other_than_dna(settings, entry.reading.alphabet, entry.source)
    digests = store.digests(found.files)
    changes = known_files.compare(found.files, digests, holdings.entries, asked, found.survey, summary)
    if request.prune:
        pruning.forgive_dead_ends(changes, holdings.entries, found.survey, summary)
    return LoadPlan(settings if search_again else None, changes)


def _write(store: Store, files: list[FileToLoad], summary: Summary) -> None:
    """Stage the files, and commit as often as the store can afford. A file counts in `summary` once it is whole."""
    uncommitted: list[Staged] = []
    unfinished = Summary()  # of the file that is not complete yet
    next_commit_at = 0.0
    for step in store.stage_files(files, summary):
        if isinstance(step, UnreadableFile):
            _take_back(store, step.to_load)
            uncommitted = []
            unfinished = Summary()
            continue
        uncommitted.append(step)
        unfinished.add(step.summary)
        if all(entry.complete for _, entry in step.files):
            unfinished.files.update("replaced" if to_load.replaces else "loaded" for to_load, _ in step.files)
            summary.add(unfinished)
            unfinished = Summary()
        now = time.monotonic()
        if now >= next_commit_at and _may_commit(uncommitted):
            store.commit(_revision(uncommitted))
            uncommitted = []
            commit_seconds = time.monotonic() - now
            next_commit_at = now + commit_seconds / store.commit_share
    if uncommitted:
        store.commit(_revision(uncommitted))


def _take_back(store: Store, to_load: FileToLoad) -> None:
    """Discard the staged pieces of an unreadable file, and drop its committed pieces if that is possible."""
    store.discard()
    if not to_load.irreversible:
        store.commit(Revision(dropped=frozenset([to_load.key])))


def _may_commit(uncommitted: list[Staged]) -> bool:
    """Whether what is staged may be committed now.

    A new file may be committed in pieces. A replacement waits until it is whole, since it drops the old file.
    """
    is_amid_replacement = any(to_load.replaces and not entry.complete for to_load, entry in uncommitted[-1].files)
    return not is_amid_replacement or sum(step.size for step in uncommitted) > MAX_UNCOMMITTED


def _revision(uncommitted: list[Staged]) -> Revision:
    """Return the revision that drops the files being replaced, and records how far each staged file has come."""
    dropped = set()
    latest_entries = {}
    for step in uncommitted:
        for to_load, entry in step.files:
            if to_load.replaces and step.begins_files:
                dropped.add(to_load.key)
            latest_entries[entry.key] = entry
    return Revision(dropped=frozenset(dropped), entries=list(latest_entries.values()))
