"""A worker that was given up can wake at any later time, and finish its task."""

import os
from contextlib import contextmanager, suppress
from pathlib import Path
from unittest import mock

import pytest
from support import contents, random_dna

import gapsql
from gapsql.corpus.folder import store
from gapsql.deduplication import stages
from gapsql.deduplication.reading import storing
from gapsql.documents.reading import Unreadable
from gapsql.runtime import runners


@pytest.fixture
def inputs(tmp_path):
    """Make a folder of texts with a common beginning, and make dedup take several tasks and rounds for them."""
    (folder := tmp_path / "in").mkdir()
    for number in range(4):
        (folder / f"{number}.txt").write_text(f"{random_dna(3000, 1)} {random_dna(200, number + 2)}")
    with mock.patch.multiple(stages, MIN_GROUP_BYTES=1, MIN_ROUND_BYTES=1, CHOOSING_TASKS=4):
        yield folder


def cleaned(inputs, output, **options):
    """Run dedup with a log, and return its counts and the content of each file that it wrote."""
    log = output / "log.csv"
    counts = gapsql.dedup(inputs, output, alphabet="text", format="text", log=log, threads=1, **options)
    return counts, {path.name: path.read_bytes() for path in output.iterdir()}


@contextmanager
def after_each_stage(runner, action):
    """Run tasks in this thread, and call `action` with the calls of all stages so far whenever one ends."""
    history = []

    def run(self, task, calls):
        calls = list(calls)
        results = [task(*arguments) for arguments in calls]
        history.extend((task, arguments) for arguments in calls)
        action(history)
        return enumerate(results)

    with mock.patch.object(runner, "run", run):
        yield


def run_again(history):
    """Run the tasks of `history` once more, the latest first."""
    for task, arguments in reversed(history):
        with suppress(OSError):  # its work files may be gone, and nobody waits for its answer
            task(*arguments)


OPTIONS = [{}, {"cut": "records", "drop_over": 0.95}]


@pytest.mark.parametrize("options", OPTIONS)
def test_a_task_that_stalls_just_before_its_write(inputs, tmp_path, options):
    expected = cleaned(inputs, tmp_path / "expected", **options)
    writes = []
    replace = os.replace

    def recording_replace(source, target):
        writes.append((Path(target), Path(source).read_bytes()))
        replace(source, target)

    def write_again(_):
        for target, content in reversed(writes):
            target.write_bytes(content)

    with mock.patch("os.replace", recording_replace), after_each_stage(runners.ThreadPool, write_again):
        assert cleaned(inputs, tmp_path / "late", **options) == expected
    assert sum(target.name.startswith("spill-") for target, _ in writes) > 4, "there must be several rounds"
    assert len(dict(writes)) == len(writes), "no name may be used twice"


@pytest.mark.parametrize("options", OPTIONS)
def test_a_task_that_stalls_before_it_reads(inputs, tmp_path, options):
    expected = cleaned(inputs, tmp_path / "expected", **options)
    with after_each_stage(runners.ThreadPool, run_again):
        assert cleaned(inputs, tmp_path / "late", **options) == expected


def test_a_late_task_that_reads_only_half_of_its_input(inputs, tmp_path):
    expected = cleaned(inputs, tmp_path / "expected")
    batches = storing._checked_batches

    def broken_batches(*arguments):
        for batch in batches(*arguments):
            batch.records["bytes"] //= 2
            yield batch
        raise Unreadable("Input/output error")

    def read_again(history):
        with mock.patch.object(storing, "_checked_batches", broken_batches):
            run_again(history[:1])

    with after_each_stage(runners.ThreadPool, read_again):
        assert cleaned(inputs, tmp_path / "late") == expected


def test_late_tasks_leave_a_folder_corpus_as_it_is(inputs, tmp_path):
    def load(corpus):
        (inputs / "0.txt").write_text("abab")
        gapsql.load(corpus, inputs, kinds="runs")
        (inputs / "0.txt").write_text("cdcdcd")
        gapsql.load(corpus, inputs)
        gapsql.load(corpus, reindex=True, min_length=5)
        return contents(corpus)

    def run_again_or_fail(history):
        for call in history:
            with suppress(gapsql.GapsqlError):
                run_again([call])

    with mock.patch.object(store, "MIN_TASK_BYTES", 8000):
        expected = load(f"{tmp_path}/expected/")
        with after_each_stage(runners.InThisThread, run_again_or_fail):
            assert load(f"{tmp_path}/late/") == expected
