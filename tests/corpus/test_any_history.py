"""Both stores through any history of loads, edits, moves, deletions, reindexes and crashes, against a plain model."""

import hashlib
import os
import shutil
import tempfile
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from unittest import mock

import duckdb
import naive
import pytest
from hypothesis import seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule, run_state_machine_as_test
from support import random_dna

import gapsql
from gapsql import GapsqlError
from gapsql.corpus import schema
from gapsql.corpus.database.store import DatabaseStore
from gapsql.corpus.folder import store as folder_store
from gapsql.corpus.folder import tasks
from gapsql.documents import file_batch

NAMES = st.sampled_from(["a.fa", "b.fa", "c.fa"])
SHAPES = st.sampled_from([1, 1, 2, 5, 5, "broken", "empty"])
CRASHES = st.none() | st.integers(1, 12) | st.integers(1, 70)

# Everything that changes the disk or a transaction. A crash can come before and after each call.
STEPS = [
    (DatabaseStore, "_insert"),
    (DatabaseStore, "commit"),
    (schema, "insert_entries"),
    (tasks.PartWriter, "write"),
    (Path, "replace"),
    (Path, "unlink"),
]


class Crash(BaseException):
    pass


@cache
def runs_of(text, min_length):
    """Return the runs of a text, as the naive search finds them."""
    return naive.runs(list(text), min_length=min_length)


class History(RuleBasedStateMachine):
    """The model: `files` on disk, and what the corpus `holds` of each, as its version and its number of records."""

    def __init__(self, store):
        super().__init__()
        self.root = Path(tempfile.mkdtemp()).resolve()
        self.home, self.corpus = self.root / "home", f"{self.root}/home/{store}"
        self.home.mkdir()
        self.files, self.holds, self.versions, self.min_length = {}, {}, {}, 2

    def teardown(self):
        shutil.rmtree(self.root)

    @initialize(shapes=st.tuples(SHAPES, SHAPES), crash=CRASHES)
    def begin(self, shapes, crash):
        self.write("a.fa", shapes[0])
        self.write("b.fa", shapes[1])
        self.load(crash)

    def write(self, name, shape):
        number = len(self.versions)
        texts = [random_dna(40, 10 * number + i) for i in range({"broken": 5, "empty": 0}.get(shape, shape))]
        content = f";{number}\n" + "".join(f">r\n{text}\n" for text in texts) + ">bad\nAC1\n" * (shape == "broken")
        (self.root / name).write_text(content)
        self.files[name] = hashlib.sha256(content.encode()).hexdigest()
        self.versions[self.files[name]] = texts, shape == "broken"

    @rule(name=NAMES, shape=SHAPES, crash=CRASHES)
    def edit_and_load(self, name, shape, crash):
        self.write(name, shape)
        self.load(crash)

    @rule(old=NAMES, new=NAMES, crash=CRASHES)
    def move_and_load(self, old, new, crash):
        if old in self.files:
            (self.root / old).replace(self.root / new)
            self.files[new] = self.files.pop(old)
        self.load(crash)

    @rule(name=NAMES, prune=st.booleans(), crash=CRASHES)
    def delete_and_load(self, name, prune, crash):
        if name in self.files and len(self.files) > 1:
            (self.root / name).unlink()
            del self.files[name]
        self.load(crash, prune=prune)

    @rule(min_length=st.integers(2, 5), crash=CRASHES)
    def reindex(self, min_length, crash):
        self.load(crash, reindex=True, min_length=min_length)

    @rule(crash=CRASHES)
    def load(self, crash, **options):
        moved = dict(self.holds)
        for name, version in self.files.items():
            for old, (held, _) in self.holds.items():
                if held == version and old not in self.files:
                    moved[name] = moved.pop(old)
        wanted, failing = dict(moved), False
        for name, version in self.files.items():
            texts, broken = self.versions[version]
            if broken or (not texts and moved.get(name, (0, 0))[1]):
                failing = True
                if wanted.get(name, (None,))[0] == version:  # the beginning of it, from a load that crashed
                    del wanted[name]
            else:
                wanted[name] = version, len(texts)
        if options.get("prune"):
            wanted = {name: held for name, held in wanted.items() if name in self.files}
        outcome, min_length = self.run(crash, options), options.get("min_length", self.min_length)
        found, found_min_length = self.observe()
        if outcome != "crashed":
            assert (outcome, found, found_min_length) == ("failed" if failing else "done", wanted, min_length)
        else:
            assert found_min_length in (self.min_length, min_length)
            for name in found.keys() | wanted.keys() | self.holds.keys():
                known = name in moved and moved[name][0] != self.files.get(name)
                begun = not known and name in found and found[name][0] == self.files.get(name)
                assert begun or found.get(name) in (self.holds.get(name), moved.get(name), wanted.get(name))
        self.holds, self.min_length = found, found_min_length

    def run(self, crash, options):
        """A crash is a copy of the disk at that step, which then takes the corpus's place."""
        steps = iter(range(1, 10**6))

        def step():
            if next(steps) == crash:
                shutil.copytree(self.home, self.root / "image")
                raise Crash

        def stepped(function):
            return lambda *arguments, **named: (step(), function(*arguments, **named), step())[1]

        try:
            with ExitStack() as stack:
                for owner, name in STEPS:
                    stack.enter_context(mock.patch.object(owner, name, stepped(getattr(owner, name))))
                gapsql.load(self.corpus, self.root / "*.fa", kinds="runs", threads=1, **options)
        except Crash:
            shutil.rmtree(self.home)
            (self.root / "image").rename(self.home)
            return "crashed"
        except GapsqlError as error:
            assert "could not be loaded" in str(error)
            return "failed"
        return "done"

    def observe(self):
        """What the corpus holds, once it is seen to be whole documents, in order, with exactly their rows."""
        if not os.path.exists(self.corpus + "corpus.json" * self.corpus.endswith("/")):
            return {}, 2
        with gapsql.connect(self.corpus) as con, suppress(duckdb.CatalogException):
            ((min_length,),) = con.execute("SELECT bounds.min_length::INT FROM corpus_settings").fetchall()
            documents = con.execute("SELECT doc_id, source, text FROM documents ORDER BY doc_id").fetchall()
            rows = con.execute("SELECT doc_id, start_pos, end_pos, period FROM runs").fetchall()
            entries = con.execute("SELECT source, sha256, documents FROM corpus_files").fetchall()
            assert len({document[0] for document in documents}) == len(documents) == sum(n for *_, n in entries)
            assert sorted(rows) == sorted((d[0], *row) for d in documents for row in runs_of(d[2], min_length))
            for source, version, count in entries:
                assert [text for _, path, text in documents if path == source] == self.versions[version][0][:count]
            found = {Path(source).name: (version, count) for source, version, count in entries}
            assert len(found) == len(entries)
            return found, min_length
        return {}, 2


@pytest.mark.parametrize("store", ["c.duckdb", "c/"])
def test_any_history(store):
    examples = settings(max_examples=settings.default.max_examples // 10, stateful_step_count=8)
    with mock.patch.object(file_batch, "BATCH_SIZE", 200), mock.patch.object(folder_store, "MIN_TASK_BYTES", 90):
        run_state_machine_as_test(seed(1)(lambda: History(store)), settings=examples)
