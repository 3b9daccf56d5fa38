"""A load that is really killed, interrupted or out of disk leaves whole documents, and can be finished."""

import os
import shutil
import signal

import pytest
from filelock import FileLock
from support import cli, contents

import gapsql

# Small batches, and a `fault` once `left` writes of rows are done.
FAULTY = """
import os, resource, signal
from gapsql.corpus import schema
from gapsql.documents import file_batch
from gapsql.corpus.database.store import DatabaseStore
from gapsql.corpus.folder import store, tasks

file_batch.BATCH_SIZE = store.MIN_TASK_BYTES = 5000

def sabotage(owner, name):
    method = getattr(owner, name)
    def sabotaged(*arguments):
        method(*arguments)
        left[0] -= 1
        if left[0] == 0 and fault == "full":
            resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
        elif left[0] == 0:
            os.kill(os.getpid(), getattr(signal, fault))
    setattr(owner, name, sabotaged)

sabotage(DatabaseStore, "_insert")
sabotage(schema, "insert_entries")
sabotage(tasks.PartWriter, "write")
sabotage(store.FolderStore, "_place")
"""


def load_with(fault, nth, *arguments):
    """Run `gapsql load` in a process that meets a fault after its nth write: a signal, or a full disk."""
    return cli("load", *arguments, check=None, setup=f"fault, left = {fault!r}, [{nth}]{FAULTY}")


def assert_whole(corpus, *references):
    """Each document has exactly the rows that it has in one of the references."""

    def by_document(found):
        return {
            (
                document[:2],
                document[-2],
                *(
                    tuple(row for row in found[kind] if row[:2] == document[:2])
                    for kind in found
                    if kind != "documents"
                ),
            )
            for document in found["documents"]
        }

    found = contents(corpus, ids=False)
    assert by_document(found) <= set().union(*map(by_document, references))
    assert all(row[0] is not None for rows in found.values() for row in rows)  # no row without its document


@pytest.mark.parametrize("work", ["new", "replace", "reindex", "prune"])
def test_the_same_command_finishes(corpus, fasta, work):
    inputs = fasta("a.fa", 10, 1000).parent
    fasta("b.fa", 10, 1000, seed=1)
    base, clean, arguments = corpus.replace("/c", "/base"), corpus.replace("/c", "/clean"), [inputs]
    gapsql.load(base, inputs if work != "new" else fasta("0.fa"))
    if work == "replace":
        fasta("a.fa", 11, 1000, seed=2)
    if work == "prune":
        fasta("c.fa", 11, 1000, seed=2)
        (inputs / "a.fa").unlink()
        arguments += ["--prune"]
    if work == "reindex":
        arguments += ["--reindex", "--alpha", "3"]

    def copy_base(target):
        shutil.rmtree(target, ignore_errors=True)
        if os.path.exists(target + ".wal"):
            os.remove(target + ".wal")
        (shutil.copytree if base.endswith("/") else shutil.copy)(base, target)

    copy_base(clean)
    assert load_with("none", 0, clean, *arguments).returncode == 0
    states = contents(base, ids=False), contents(clean, ids=False)
    faults = [("SIGKILL", 2, -signal.SIGKILL), ("SIGKILL", 6, -signal.SIGKILL), ("SIGINT", 5, 130), ("full", 3, 1)]
    for fault, nth, status in faults + [("SIGKILL", 17, -signal.SIGKILL)] * (work == "new"):
        copy_base(corpus)
        assert load_with(fault, nth, corpus, *arguments).returncode == status, fault
        assert_whole(corpus, *states)
        if work != "new":
            assert len(contents(corpus)["documents"]) >= 20  # the old ones stay until the new are complete
        assert load_with("none", 0, corpus, *arguments).returncode == 0
        ids = not corpus.endswith("/")
        assert contents(corpus, ids) == contents(clean, ids)


def test_a_locked_corpus_is_refused(corpus, fasta):
    gapsql.load(corpus, path := fasta("a.fa"))
    with FileLock(corpus + ".lock") if corpus.endswith("/") else gapsql.connect(corpus):
        assert "locked by another" in cli("load", corpus, path, check=False).stderr
    cli("load", corpus, path)
