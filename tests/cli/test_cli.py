import csv
import io
import json
import os
import pty
import signal
import subprocess
import sys

import pyarrow.parquet as pq
import pytest
from support import COMMAND, SAMPLE, ask, cli

NASTY = ["=1+1", "-2", 'a,"b"\tc\nd', "\x1b[31m[bold]<script>", "", None]
NASTY_SQL = (
    "SELECT unnest(['=1+1', '-2', E'a,\"b\"\\tc\\nd', chr(27) || '[31m[bold]<script>', '', NULL]) AS \"=t\", -1 AS n"
)


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    path = tmp_path_factory.mktemp("cli") / "c.duckdb"
    done = cli("load", path, SAMPLE, "--alpha", "3")
    assert done.stdout == "" and "gapped_repeats(alpha := 3" in done.stderr
    return path


def test_query_from_an_argument_a_file_and_standard_input(corpus, tmp_path):
    sql = (
        "SET VARIABLE n = 28; SELECT period /* é; */ FROM gapped_repeats WHERE copy_length = getvariable('n'); -- done"
    )
    (tmp_path / "q.sql").write_text(sql, encoding="utf-8-sig")
    outputs = [
        cli("query", corpus, sql),
        cli("query", corpus, "--file", tmp_path / "q.sql"),
        cli("query", corpus, input=sql),
    ]
    assert {done.stdout for done in outputs} == {"period\n------\n    60\n"}


def test_text_stays_text_in_every_format(tmp_path):
    def run(*options):
        return cli("query", ":memory:", NASTY_SQL, *options).stdout

    def cells(text, **dialect):
        return [row[0] for row in csv.reader(io.StringIO(text), **dialect)]

    exact = ["=t", *(value or "" for value in NASTY)]
    assert cells(run("--format", "csv")) == ["'=t", "'=1+1", "'-2", *exact[3:]]
    assert run("--format", "csv").endswith('"",-1\n,-1\n')
    assert cells(run("--format", "csv", "--raw")) == cells(run("--format", "tsv"), delimiter="\t") == exact
    rows = [{"=t": value, "n": -1} for value in NASTY]
    assert json.loads(run("--format", "json")) == list(map(json.loads, run("--format", "jsonl").splitlines())) == rows
    run("-o", tmp_path / "out.parquet")
    assert pq.read_table(tmp_path / "out.parquet").to_pylist() == rows
    table = run()
    assert r"\x1b[31m[bold]<script>" in table and r'a,"b"\tc\nd' in table and len(table.splitlines()) == 8


def test_the_ending_of_the_output_is_never_ignored(tmp_path):
    assert (
        "writes no .xls files" in cli("query", ":memory:", "SELECT 1", "-o", tmp_path / "x.xls.gz", check=False).stderr
    )
    cli(
        "query", ":memory:", "CREATE TABLE t (a INT); INSERT INTO t VALUES (1) RETURNING a", "-o", tmp_path / "x.ndjson"
    )
    assert (tmp_path / "x.ndjson").read_text() == '{"a":1}\n'
    assert cli("query", ":memory:", "SELECT 1 AS a", "-o", "-").stdout == "a\n-\n1\n"


def test_an_equals_sign_for_an_argument_is_explained():
    assert "write := and not =" in cli("query", ":memory:", "FROM runs('aa', min_length = 2)", check=False).stderr


def test_reading_options_are_never_ignored(tmp_path):
    corpus = tmp_path / "c.duckdb"
    assert "holds no documents" in cli("load", corpus, "-", input="").stderr
    assert "8 letters as dna" in cli("load", corpus, "-", input=">a\nACGTACGT\n").stderr
    again = cli("load", corpus, "-", "--alphabet", "protein", input=">a\nACGTACGT\n", check=False)
    assert again.returncode and "other options" in again.stderr
    assert "Name the files" in cli("load", corpus, "--reindex", "--alphabet", "protein", check=False).stderr


def test_a_damaged_file_in_a_folder_is_named(tmp_path):
    (tmp_path / "crashed.fa").write_bytes(b">a\nACGT\n" + bytes(500))
    done = cli("load", tmp_path / "c.duckdb", tmp_path, check=False)
    assert done.returncode and "crashed.fa: is a binary file" in done.stderr


def test_json_of_odd_results():
    assert cli("query", ":memory:", "FROM runs('ab')", "--format", "json").stdout == "[]\n"
    sql = """SELECT 'inf'::DOUBLE AS a, '{"b": [1]}'::JSON AS a, sum(1) AS c FROM range(2)"""
    assert json.loads(cli("query", ":memory:", sql, "--format", "json").stdout) == [
        {"a": "inf", "a_1": {"b": [1]}, "c": 2}
    ]


def test_standard_input_never_replaces(tmp_path):
    for text in ("abab", "cdcd", "abab"):
        cli("load", tmp_path / "c.duckdb", "-", input=text)
    assert ask(tmp_path / "c.duckdb", "SELECT source, text FROM documents ORDER BY doc_id") == [
        ("-", "abab"),
        ("-", "cdcd"),
    ]
    assert os.listdir(tmp_path) == ["c.duckdb"]


def test_stats(corpus):
    assert "gapped_repeats(alpha := 3" in cli("stats", corpus).stdout
    row = json.loads(cli("stats", corpus, "--format", "json").stdout)[0]
    assert (row["kind"], row["letters"], row["bounds"]["alpha"]) == ("gapped_repeats", 100_000, 3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["query", "missing.duckdb", "SELECT 1"], "no corpus at missing.duckdb"),
        (["stats", "missing/"], "no corpus in missing"),
        (["query", SAMPLE, "SELECT 1"], "is not a corpus"),
        (["query", ":memory:", "SELEKT 1"], "Parser Error"),
        (["query", ":memory:", " "], "no SQL"),
        (["query", ":memory:", "--file", "missing.sql"], "missing.sql: No such file"),
        (["query", ":memory:", "FROM runs('a', min_length := 2.5)"], "Error: min_length must be a whole number"),
        (["query", ":memory:", "SELECT 1", "--format", "xml"], "--format must be"),
        (["query", ":memory:", "SELECT error('late') FROM range(9)", "-o", "out.csv"], "late"),
        (["query", ":memory:", "--recipe", "soup"], "The searches are"),
        (["query", ":memory:", "--recipe", "conjecture", "--set", "n=3"], "It takes letters"),
        (["stats", ":memory:"], "is not a corpus"),
        (["load", "c.duckdb", "\x1b[2J.fa"], r"\x1b[2J.fa: no file"),
        (["load", "c.duckdb", SAMPLE, "--alpha", "x"], "alpha must be"),
        (["load", "no/folder/c.duckdb", SAMPLE], "cannot be created"),
    ],
)
def test_mistakes_get_a_message_and_leave_nothing(tmp_path, arguments, message):
    assert message in cli(*arguments, cwd=tmp_path, check=False).stderr
    assert os.listdir(tmp_path) == []


def test_reading_never_changes_the_corpus(corpus):
    before = corpus.read_bytes()
    assert "read-only" in cli("query", corpus, "DELETE FROM runs", check=False).stderr
    assert "corpus itself" in cli("query", corpus, "SELECT 1", "-o", corpus, check=False).stderr
    assert corpus.read_bytes() == before


def test_a_closed_pipe_is_no_error_to_report(corpus):
    with subprocess.Popen(
        [*COMMAND, "query", corpus, "FROM runs"], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        process.stdout.readline()
        cli("stats", corpus)  # and readers can run side by side
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


def test_a_users_script_is_plain_sql():
    script = "CREATE OR REPLACE TEMP TABLE gapsql_t AS\nSELECT 1 AS n -- gapsql_batch('documents')\n;"
    done = cli("query", ":memory:", script + "SELECT 'no' AS warning\n; FROM gapsql_t", "--format", "csv")
    assert (done.stdout, done.stderr) == ("n\n1\n", "")


@pytest.mark.parametrize("arguments", [["--help"], ["query", "{}", "SELECT count(*) FROM runs"], ["stats", "{}"]])
def test_reading_never_imports_numba(corpus, arguments):
    command = [*COMMAND, *(a.format(corpus) for a in arguments)]
    environment = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    imports = subprocess.run(command, env=environment, capture_output=True, text=True, check=True).stderr
    assert "typer" in imports and "numba" not in imports


def test_progress_shows_on_a_terminal(tmp_path):
    ours, theirs = pty.openpty()
    subprocess.run(
        [*COMMAND, "load", tmp_path / "c.duckdb", SAMPLE], stderr=theirs, env=os.environ | {"TERM": "xterm"}, check=True
    )
    assert b"Loading" in os.read(ours, 1 << 16)


# A long search with few rows, which says when it has begun and whether it reaches the end.
LONG_SEARCH = """
import sys, threading, numpy, gapsql, gapsql.cli
from gapsql.engine.exact.search import _Search
search_block = _Search.search_block
def announced(self, block):
    if block[0] == 0 or block[1] == self.word.size:
        print("end" if block[0] else "begun", flush=True)
    return search_block(self, block)
_Search.search_block = announced
text = numpy.random.default_rng(0).integers(65, 91, 50_000_000, numpy.uint8).tobytes().decode()
sql = "SELECT count(*) FROM t, gapped_repeats(text, min_copy_length := 6, max_period := 8000)"
found = f"SELECT count(*) FROM find('gapped_repeats', '{sys.argv[1]}', min_copy_length := 6, max_period := 8000)"
if sys.argv[2:]:
    open(sys.argv[1], "w").write(text)
con = gapsql.connect()
con.execute("SET enable_progress_bar = false")  # or a slow machine prints it before "begun"
con.execute("CREATE TABLE t AS SELECT ? AS text", [text])
"""


@pytest.mark.parametrize(
    "call",
    [
        "gapsql.gapped_repeats(text, min_copy_length=6, max_period=8000)",
        "con.execute(sql).fetchall()",
        "con.execute(found).fetchall()",
        "con.execute('SET threads = 1'); con.sql(found).to_arrow_table()",
        "worker = threading.Thread(target=con.sql(sql).fetchall); worker.start(); worker.join()",
        "import duckdb, gapsql.extension.scripts; duckdb.connect = lambda: con\n"
        "sys.argv[1:] = ['query', ':memory:', sql]; gapsql.cli.main()",
    ],
    ids=["python", "sql", "find", "find on one thread", "sql on another thread", "cli"],
)
def test_ctrl_c_stops_a_search(call, tmp_path):
    with subprocess.Popen(
        [sys.executable, "-c", LONG_SEARCH + call, tmp_path / "long.txt", *["write"] * ("found" in call)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        try:
            assert process.stdout.readline() == "begun\n"
            process.send_signal(signal.SIGINT)
            output, errors = process.communicate(timeout=120)
            assert "nterrupt" in errors and "end" not in output
            assert "cli" not in call or (errors, process.returncode) == ("Interrupted.\n", 130)
        finally:
            process.kill()


def test_output_keeps_what_was_there(tmp_path):
    (log := tmp_path / "log").write_text("earlier\n")
    with log.open("a") as stream:
        command = [*COMMAND, "query", ":memory:", "SELECT 1 AS a", "--format", "csv", "-o", "/dev/stdout"]
        subprocess.run(command, stdout=stream, check=True)
    assert log.read_text() == "earlier\na\n1\n"
    (private := tmp_path / "private.parquet").touch(0o600)
    cli("query", ":memory:", "SELECT 1", "-o", private)
    assert (private.stat().st_mode & 0o777, len(pq.read_table(private))) == (0o600, 1)
