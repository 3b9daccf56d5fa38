"""A load beside the user's own connections, threads and other processes."""

import os
from concurrent.futures import ThreadPoolExecutor

import duckdb
import pytest
from support import ask, cli, contents, python

import gapsql
from gapsql import GapsqlError

NAMES = "SELECT name FROM documents ORDER BY name ASC"


def test_duckdbs_lock_outlives_loads_and_reads(tmp_path, fasta):
    gapsql.load(corpus := tmp_path / "c.duckdb", fasta("a.fa", 1))
    with gapsql.connect(corpus) as con:
        gapsql.load(corpus, fasta("b.fa", 1))
        gapsql.load(tmp_path / "other.duckdb", tmp_path)
        assert len(con.execute("FROM read_documents(?)", [f"{tmp_path}/**/[a-c].*"]).fetchall()) == 2
        assert "locked by another" in cli("load", corpus, fasta("c.fa", 1), check=False).stderr
    assert ask(corpus, NAMES) == [("a.fa-0",), ("b.fa-0",)]


def test_threads_take_turns(corpus, fasta):
    paths = [fasta(f"{seed}.fa", 2, 20_000, seed) for seed in range(4)]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda path: gapsql.load(corpus, path), paths * 2))
    gapsql.load(clean := corpus.replace("/c", "/clean"), paths)
    assert ask(corpus, "SELECT count(*), count(DISTINCT doc_id) FROM documents") == [(8, 8)]
    assert contents(corpus, ids=False) == contents(clean, ids=False)


@pytest.mark.parametrize("way", ["plain", "config", "attached"])
def test_the_users_connection_keeps_its_settings_and_changes_no_result(tmp_path, way):
    path = tmp_path / "c.duckdb"
    with duckdb.connect(
        ":memory:" if way == "attached" else path, config={"threads": 3} if way == "config" else {}
    ) as con:
        if way == "attached":
            con.execute(f"ATTACH '{path}' AS \"my corpus\"")
        con.execute("SET memory_limit = '2GB'; SET default_collation = 'nocase'; SET default_order = 'DESC'")
        before = con.execute("FROM duckdb_settings()").fetchall()
        (tmp_path / "A.txt").write_text("xyxy")
        for text in ("abab", "cdcd"):
            (tmp_path / "a.txt").write_text(text)
            gapsql.load(path, f"{tmp_path}/*.txt", threads=1)
        gapsql.load(path, reindex=True)
        assert con.execute("FROM duckdb_settings()").fetchall() == before
    assert ask(path, "SELECT text, unit FROM documents JOIN runs USING (doc_id) ORDER BY 1") == [
        ("cdcd", "cd"),
        ("xyxy", "xy"),
    ]
    assert ask(path, "SELECT sum(repeats) FROM corpus_stats, corpus_files WHERE kind = 'runs'") == [(4,)]


def test_a_read_only_connection_is_named_as_the_obstacle(tmp_path, fasta):
    gapsql.load(path := tmp_path / "c.duckdb", fasta("a.fa"))
    with gapsql.connect(path, read_only=True), pytest.raises(GapsqlError, match="open read-only. Close"):
        gapsql.load(path, fasta("b.fa"))


def test_a_notebook_without_widgets(tmp_path, fasta):
    """DuckDB knows Jupyter by an IPython shell with this entry in its configuration."""
    script = """if True:
        import sys, types
        shell = types.SimpleNamespace(config={"IPKernelApp": {}})
        sys.modules["IPython"] = types.SimpleNamespace(get_ipython=lambda: shell)
        sys.modules["ipywidgets"] = None
        import duckdb, gapsql
        print(duckdb.__jupyter__, gapsql.load(*sys.argv[1:]).documents)"""
    assert python(script, tmp_path / "c.duckdb", fasta("a.fa")) == "True 3\n"


def test_a_system_without_fcntl(tmp_path, fasta):
    script = """if True:
        import sys
        sys.modules["fcntl"] = None
        import gapsql
        print(*(gapsql.load(corpus, sys.argv[1]).documents for corpus in ("c.duckdb", "c/")))"""
    assert python(script, fasta("a.fa"), cwd=tmp_path) == "3 3\n"


def test_the_home_folder(tmp_path, fasta, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    for corpus in ("~/c.duckdb", "~/c/", "~/c"):
        gapsql.load(corpus, fasta("a.fa", 1))
        assert ask(corpus, NAMES) == [("a.fa-0",)]


def test_a_table_named_as_a_kind_is_an_obstacle_to_that_kind_only(tmp_path, fasta):
    with duckdb.connect(path := tmp_path / "c.duckdb") as con:
        con.execute("CREATE TABLE inverted_repeats AS SELECT 42")
    gapsql.load(path, fasta("a.fa"))
    gapsql.load(path, reindex=True, alpha=3)
    with pytest.raises(GapsqlError, match="of its own named 'inverted_repeats'"):
        gapsql.load(path, reindex=True, kinds="inverted_repeats")
    assert ask(path, "FROM inverted_repeats") == [(42,)]


@pytest.mark.parametrize("older", os.environ.get("OLDER_DUCKDBS", "").split() or [None])
def test_older_duckdbs_open_it(tmp_path, fasta, older):
    """OLDER_DUCKDBS names folders that each hold an older duckdb package. CI installs 1.4 and 1.5."""
    for name in ("a.fa", "b.fa"):
        gapsql.load(path := tmp_path / "c.duckdb", fasta(name))
    assert ask(path, "SELECT tags.storage_version FROM duckdb_databases() WHERE NOT internal") == [("v1.4.0+",)]
    if older:
        tables = [
            "documents",
            "corpus_files",
            "gapped_repeats",
            "runs",
            "document_stats",
            "corpus_stats",
            "period_histogram",
        ]
        script = """if True:
            import duckdb, sys
            con = duckdb.connect(sys.argv[1], read_only=True)
            print(duckdb.__version__[0], [con.execute(f"FROM {t} ORDER BY ALL").fetchall() for t in sys.argv[2:]])"""
        expected = [ask(path, f"FROM {table} ORDER BY ALL") for table in tables]
        assert python(script, path, *tables, env=os.environ | {"PYTHONPATH": older}) == f"1 {expected}\n"
