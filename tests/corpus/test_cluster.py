"""A real scheduler and two worker processes, on 127.0.0.1."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import ExitStack, contextmanager
from unittest import mock

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from distributed import Client
from support import COMMAND, ROOT, SAMPLE, ask, cli, contents, mirror, random_dna
from writers import write_archive

import gapsql
from gapsql import GapsqlError, searches
from gapsql.core.search import Scope
from gapsql.corpus.folder import store as folder_store
from gapsql.deduplication import stages
from gapsql.documents import file_batch
from gapsql.runtime import runners

DASK = [sys.executable, "-m", "dask"]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@contextmanager
def running(*command, **options):
    """Keep a command running for the block."""
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, **options)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


@pytest.fixture(scope="module")
def address():
    """Start a Dask scheduler without workers, and yield its address."""
    port = free_port()
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with running(*DASK, "scheduler", "--port", str(port), *local):
        Client(f"tcp://127.0.0.1:{port}", timeout=60).close()
        yield f"tcp://127.0.0.1:{port}"


@contextmanager
def workers(address, count, prefix=(), **options):
    """Keep so many workers connected to the scheduler for the block."""
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with Client(address, set_as_default=False) as client:
        with ExitStack() as stack:
            command = [*prefix, *DASK, "worker", address, "--no-nanny", "--nthreads", "1", *local]
            processes = [stack.enter_context(running(*command, **options)) for _ in range(count)]
            client.wait_for_workers(count, timeout=60)
            yield processes
        while client.nthreads():
            time.sleep(0.05)


@pytest.fixture
def collection(fasta):
    folder = fasta("large.fa", 300, 2000).parent
    for seed in range(30):
        fasta(f"small{seed}.fa", 2, 3000, seed)
    texts = [random_dna(500, seed) + '\n"é"' for seed in range(400)]
    pq.write_table(pa.table({"text": texts}), folder / "rows.parquet", row_group_size=70)
    (folder / "rows.csv").write_text("text\n" + "".join('"' + text.replace('"', '""') + '"\n' for text in texts))
    return folder


def wait_for_a_part(corpus):
    deadline = time.monotonic() + 120
    while len(list(corpus.glob("runs/*.parquet"))) < 2:
        assert time.monotonic() < deadline
        time.sleep(0.005)


def test_a_killed_worker_costs_only_time(address, collection, tmp_path):
    gapsql.load(tmp_path / "local.duckdb", collection)
    corpus = tmp_path / "spread"
    with (
        workers(address, 2) as processes,
        mock.patch.multiple(folder_store, MIN_TASK_BYTES=20_000, MAX_TASK_BYTES=20_000),
    ):
        parts_at_kill = []

        def kill():
            wait_for_a_part(corpus)
            processes[0].kill()
            parts_at_kill.append(len(list(corpus.glob("runs/*.parquet"))))

        (killer := threading.Thread(target=kill)).start()
        gapsql.load(f"{corpus}/", collection, scheduler=address)
        killer.join()
        assert parts_at_kill[0] < len(list(corpus.glob("runs/*.parquet"))) > 40
        assert contents(corpus, ids=False) == contents(tmp_path / "local.duckdb", ids=False)
        assert ask(corpus, "SELECT count(DISTINCT doc_id) = count(*) FROM documents") == [(True,)]
        gapsql.load(corpus, reindex=True, alpha=3, scheduler=address)
    gapsql.load(tmp_path / "local.duckdb", reindex=True, alpha=3)
    assert contents(corpus, ids=False) == contents(tmp_path / "local.duckdb", ids=False)


def test_workers_read_archives_and_urls(address, collection, tmp_path, web):
    members = {path.name: path.read_bytes() for path in collection.iterdir()}
    web.files = {"b.zip": write_archive(tmp_path / "b.zip", members).read_bytes(), "large.fa": members["large.fa"]}
    paths = [write_archive(tmp_path / "a.tgz", members), f"{web.url}/b.zip", f"{web.url}/large.fa"]
    gapsql.load(tmp_path / "local.duckdb", paths, kinds="runs", min_length=8)
    web.fetches.clear()
    with workers(address, 2), mock.patch.multiple(folder_store, MIN_TASK_BYTES=20_000, MAX_TASK_BYTES=20_000):
        gapsql.load(f"{tmp_path}/spread/", paths, kinds="runs", min_length=8, scheduler=address)
    assert contents(tmp_path / "spread", ids=False) == contents(tmp_path / "local.duckdb", ids=False)
    assert web.fetches["b.zip"] <= 3  # by the client, and once by each worker


def test_a_killed_client_is_finished_by_the_same_command(address, fasta, tmp_path):
    inputs = [fasta(f"{seed}.fa", 1, 600_000, seed) for seed in range(12)]
    gapsql.load(local := tmp_path / "local.duckdb", inputs)
    expected, corpus = contents(local, ids=False), tmp_path / "spread"
    arguments = ["load", f"{corpus}/", *map(str, inputs), "--scheduler", address]
    with workers(address, 2):
        with running(*COMMAND, *arguments):
            wait_for_a_part(corpus)
        partial = contents(corpus, ids=False)
        assert len(partial["runs"]) == len(partial["documents"]) < 12
        assert all(set(rows) <= set(expected[table]) for table, rows in partial.items())
        cli(*arguments)
    assert contents(corpus, ids=False) == expected
    assert len(pq.read_table(corpus / "runs")) == ask(local, "SELECT count(*) FROM runs")[0][0]


def test_a_task_that_runs_twice_doubles_nothing(collection, tmp_path):
    def twice(self, task, calls):
        return enumerate([task(*arguments), task(*arguments)][0] for arguments in calls)

    gapsql.load(f"{tmp_path}/once/", collection)
    with mock.patch.object(runners.InThisThread, "run", twice):
        gapsql.load(f"{tmp_path}/twice/", collection)
    assert contents(tmp_path / "twice") == contents(tmp_path / "once")
    assert len(pq.read_table(tmp_path / "twice" / "runs")) == len(pq.read_table(tmp_path / "once" / "runs"))


@pytest.mark.parametrize(
    ("module", "message"), [("raise ImportError", "has no gapsql"), ("__version__ = '9'", "version 9")]
)
def test_a_worker_without_this_gapsql(address, tmp_path, module, message):
    (tmp_path / "gapsql.py").write_text(module)
    with workers(address, 1, cwd=tmp_path), pytest.raises(GapsqlError, match=message):
        gapsql.load(f"{tmp_path}/c/", SAMPLE, scheduler=address)


def test_a_path_that_workers_cannot_see(address, fasta, tmp_path):
    path, digests = fasta("a.fa"), folder_store.FolderStore.digests

    def vanishing(store, files):
        path.unlink()
        return digests(store, files)

    with (
        workers(address, 1),
        mock.patch.object(folder_store.FolderStore, "digests", vanishing),
        pytest.raises(GapsqlError, match="a.fa: a worker on .* cannot see this path"),
    ):
        gapsql.load(f"{tmp_path}/c/", path, scheduler=address)


def test_no_scheduler_no_worker_no_extra(address, tmp_path):
    corpus = f"{tmp_path}/c/"
    with mock.patch.multiple(runners, CONNECT_SECONDS=1, FIRST_WORKER_SECONDS=0):
        with pytest.raises(GapsqlError, match="No Dask scheduler answers"):
            gapsql.load(corpus, SAMPLE, scheduler=f"tcp://127.0.0.1:{free_port()}")
        with pytest.raises(GapsqlError, match="no worker"):
            gapsql.load(corpus, SAMPLE, scheduler=address)
    with mock.patch.dict(sys.modules, distributed=None), pytest.raises(GapsqlError, match=r"\[cluster\]"):
        gapsql.load(corpus, SAMPLE, scheduler=address)
    with pytest.raises(GapsqlError, match="final slash"):
        gapsql.load(corpus[:-1], SAMPLE, scheduler=address)
    assert not os.path.exists(corpus)


def test_nothing_listens_without_a_scheduler(tmp_path):
    script = """if True:
        import sys, gapsql
        sys.addaudithook(lambda event, _: event == "socket.bind" and print("bound"))
        gapsql.load(*sys.argv[1:])
        print("distributed" in sys.modules)"""
    done = subprocess.run([sys.executable, "-c", script, f"{tmp_path}/c/", SAMPLE], capture_output=True, text=True)
    assert done.stdout == "False\n"


def test_dedup_on_a_cluster_gives_the_same_files_though_a_worker_dies(address, tmp_path):
    (inputs := tmp_path / "in").mkdir()
    for seed in range(6):
        (inputs / f"{seed}.txt").write_text(" ".join(random_dna(600_000, part) for part in (seed // 2, seed + 9)))
    gapsql.dedup(inputs, tmp_path / "here", alphabet="text", format="text")
    with workers(address, 2) as processes:
        advance = mock.Mock(side_effect=lambda _: advance.call_count == 8 and processes[0].kill())
        with mock.patch.object(stages.Progress, "advance", advance):
            counts = gapsql.dedup(inputs, tmp_path / "there", alphabet="text", format="text", scheduler=address)
    assert advance.call_count > 8 and counts.shortened == 3
    here, there = ({path.name: path.read_bytes() for path in (tmp_path / name).iterdir()} for name in ("here", "there"))
    assert here == there


@pytest.fixture(scope="module")
def two_places(tmp_path_factory):
    """A folder that workers share with the client, and one that they do not. Each holds the same input."""
    shared, private = tmp_path_factory.mktemp("shared"), tmp_path_factory.mktemp("private")
    for folder in (shared, private):
        (folder / "in").mkdir()
        for name in ("a.txt", "b.txt"):
            (folder / "in" / name).write_text("The same sentence stands in both files, and is long enough to go.")
    return shared, private


@contextmanager
def worker_without(address, folder):
    """A worker in a mount namespace of its own, where the folder is empty."""
    prefix = ["unshare", "-rm", "sh", "-c", 'mount -t tmpfs none "$0" && exec "$@"', str(folder)]
    if not shutil.which("unshare") or subprocess.run([*prefix, "true"], capture_output=True).returncode:
        pytest.skip("mount namespaces are not allowed here")
    with workers(address, 1, prefix):
        yield


def test_a_message_names_the_path_that_a_worker_misses(address, two_places):
    shared, private = two_places

    def error_of(*arguments):
        done = cli(*arguments, "--scheduler", address, check=False, input="Some piped text")
        return done.stderr

    with worker_without(address, private):
        unseen_input = f"{private}/in/a.txt: a worker on {socket.gethostname()} cannot see this path"
        assert unseen_input in error_of("dedup", private / "in", "-o", shared / "out")
        assert unseen_input in error_of("dedup", shared / "in", "--after", private / "in", "--dry-run")
        assert unseen_input in error_of("load", f"{shared}/corpus/", private / "in")
        for source in (shared / "in", "-"):
            assert f"cannot see the output folder {private}/out." in error_of("dedup", source, "-o", private / "out")
            assert f"cannot see the corpus {private}/corpus." in error_of("load", f"{private}/corpus/", source)
        assert "it has a folder of that name, but not the client's" in error_of("dedup", shared / "in", "-o", private)
        (private / "link").symlink_to(shared / "corpus")
        assert f"cannot see the corpus {private}/link." in error_of("load", private / "link", shared / "in")


def test_a_dry_run_finds_a_folder_that_workers_see(address, two_places, monkeypatch, caplog):
    shared, private = two_places
    (private / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(private / "temporary"))
    monkeypatch.chdir(private)
    with worker_without(address, private):
        assert gapsql.dedup(shared / "in", dry_run=True, log="cuts.csv", scheduler=address).dropped == 1
        assert "b.txt" in (private / "cuts.csv").read_text()
        assert sorted(os.listdir(shared / "in")) == ["a.txt", "b.txt"]
        assert not os.listdir(private / "temporary")
        assert "Skipped" not in caplog.text

        piped = {"cwd": private, "input": "Some piped text", "setup": "import tempfile; tempfile.tempdir = 'temporary'"}
        command = ["dedup", "-", "--dry-run", "--scheduler", address]
        refusal = cli(*command, check=False, **piped).stderr
        assert "no place for the temporary files" in refusal and "with --output" in refusal
        assert "Read 1 record" in cli(*command, "--output", shared / "work", **piped).stderr
        assert not (shared / "work").exists()


def test_find_on_a_cluster_gives_the_same_rows_in_the_same_order(address, tmp_path, monkeypatch):
    monkeypatch.setattr(file_batch, "BATCH_SIZE", 3000)
    genome = "".join((ROOT / "samples" / "k12.fa").read_text().splitlines()[1:])
    planted = "CA" * 20 + genome[:60] + "TTTT" + mirror(genome[:60])
    texts = [genome[start : start + 2000] + planted for start in range(0, 10_000, 2000)]
    sequences = tmp_path / "sequences.parquet"
    pq.write_table(pa.table({"text": [*texts, None, ""], "number": range(7)}), sequences)
    of_one_document = [name for name in searches.PUBLIC if searches.ALL[name].scope is Scope.DOCUMENT]
    calls = [(name, sequences, {"columns": "number"}) for name in of_one_document if name != "repeated_phrases"]
    calls += [
        ("repeated_phrases", ROOT / "samples" / "texts.jsonl", {}),
        ("runs", sequences, {"columns": "number", "where": "number IN (1, 4) AND period >= 3"}),
        ("runs", SAMPLE, {"features": ROOT / "samples" / "orfs.gff3", "min_length": 12}),
    ]
    with workers(address, 2):
        for name, path, options in calls:
            expected = gapsql.find(name, path, **options)
            assert len(expected), name
            assert gapsql.find(name, path, scheduler=address, **options).equals(expected), name
        with pytest.raises(GapsqlError, match="more than max_rows = 10 rows"):
            gapsql.find("runs", sequences, scheduler=address, max_rows=10)
        command = ["find", "hairpins", SAMPLE, "--format", "bed"]
        assert cli(*command, "--scheduler", address).stdout == cli(*command).stdout


@pytest.mark.parametrize("name", ["duplicate_spans", "microsatellites"])
def test_a_search_of_all_documents_at_once_takes_no_scheduler(address, name):
    with pytest.raises(GapsqlError, match=f"only one document at a time, and {name} needs more"):
        gapsql.find(name, SAMPLE, scheduler=address)


def test_a_search_against_other_files_takes_no_scheduler(address):
    with pytest.raises(GapsqlError, match="scheduler does not go with against"):
        gapsql.find("duplicate_spans", SAMPLE, against=SAMPLE, scheduler=address)
