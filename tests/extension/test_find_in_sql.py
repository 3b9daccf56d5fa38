"""`find` as a table function, through DuckDB's own scan and through the pyarrow dataset that stands in for it."""

import logging
import random
import subprocess
import sys
from unittest import mock

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support import SAMPLE, built_word, mutated, random_dna

import gapsql
from gapsql import searches
from gapsql.core import encoding, repeat_columns, running
from gapsql.documents import file_batch
from gapsql.extension import scan


@pytest.fixture(params=["scan", "dataset"])
def con(request):
    with mock.patch.object(scan, "_source_class", scan._source_class if request.param == "scan" else lambda: None):
        gapsql.register(connection := duckdb.connect())
        with connection:
            yield connection


@pytest.fixture(scope="module")
def genome(tmp_path_factory):
    path = tmp_path_factory.mktemp("find") / "genome.fa"
    shared = random_dna(90)
    texts = [
        built_word(seed, 500, "ACGTACGTN") + mutated(random_dna(9, seed) * 9, 0.05) + shared[seed:]
        for seed in (1, 2, 30)
    ]
    path.write_text("".join(f">{name}\n{text}\n" for name, text in zip(("one", "two", "three"), texts, strict=True)))
    return str(path)


CALLS = [
    ("runs", {}),
    ("runs", {"min_exponent": 2.5, "max_period": 9}),
    ("gapped_repeats", {}),
    ("gapped_repeats", {"max_gap": 30}),
    ("gapped_repeats", {"overlapping": True, "alpha": 3}),
    ("subrepetitions", {"delta": 0.2}),
    ("gapped_palindromes", {}),
    ("inverted_repeats", {"alpha": 6}),
    ("approximate_repeats", {"min_score": 12, "overlapping": True}),
    ("approximate_inverted_repeats", {"min_score": 12}),
    ("tandem_repeats", {"min_score": 20}),
    ("shared_repeats", {"min_copy_length": 7, "both_strands": True}),
    ("duplicate_spans", {"min_length": 8}),
    ("hairpins", {"min_stem": 4}),
    ("microsatellite_loci", {"min_copies": "4,3"}),
]


def drawn_condition(rng, rows):
    """On values that the rows have, so that the edges are met."""

    def term():
        column = rng.choice([name for name in rows[0] if isinstance(rows[0][name], int | float) or name == "name"])
        values = [rng.choice(rows)[column] for _ in range(2)]
        if isinstance(values[0], bool | str):
            return f"{column} {rng.choice(['=', '<>', '>'])} {values[0]!r}"
        low, high = (
            f"{value!r}::DOUBLE" if isinstance(value, float) else value + rng.choice([0, 0, 0, -1, -99, 0.5])
            for value in sorted(values)
        )
        return rng.choice(
            [f"{column} {operator} {low}" for operator in ("<", "<=", "=", ">=", ">", "<>")]
            + [f"{column} BETWEEN {low} AND {high}", f"{column} IN ({low}, {high})", f"NOT {column} < {high}"]
            + [f"({column} = {low} OR {column} = {high})", f"({column} <= {low} OR {column} = {high})"]
        )

    return rng.choice([" AND ", " AND ", " OR "]).join(term() for _ in range(rng.choice([1, 1, 2, 3])))


@pytest.mark.parametrize(("name", "arguments"), CALLS, ids=str)
def test_no_condition_changes_an_answer(con, genome, name, arguments):
    call = f"find('{name}', '{genome}'{''.join(f', {key} := {value!r}' for key, value in arguments.items())})"
    everything = gapsql.find(name, genome, **arguments)
    rng, rows = random.Random(call.replace(genome, "")), everything.to_pylist()
    con.execute("CREATE TABLE stored AS FROM everything")
    for number in range(25):
        condition = drawn_condition(rng, rows)
        expected = con.sql(f"FROM stored WHERE {condition} ORDER BY rowid").to_arrow_table().to_pylist()
        assert con.sql(f"FROM {call} WHERE {condition}").to_arrow_table().to_pylist() == expected, condition
        if number < 3:
            assert gapsql.find(name, genome, where=condition, **arguments).to_pylist() == expected, condition


@pytest.fixture
def searched():
    """The bounds of each call of the exact engine."""
    with mock.patch.object(encoding, "exact", wraps=encoding.exact) as exact:
        yield lambda: [call.kwargs["bounds"] for call in exact.call_args_list]


def test_conditions_become_bounds_and_leave_the_default_alpha(con, genome, searched):
    con.execute(f"CREATE VIEW repeats AS FROM find('gapped_repeats', '{genome}')")
    con.execute("FROM repeats WHERE period BETWEEN 3 AND ? AND copy_length > 2 AND gap_length < 7", [9]).fetchall()
    gapsql.find("gapped_repeats", genome, where="period BETWEEN 3 AND 9 AND copy_length >= 3 AND gap_length <= 6")
    assert searched() == [encoding.bounds(2, min_period=3, max_period=9, min_copy_length=3, min_gap=1, max_gap=6)] * 2


def test_an_exponent_and_a_list_narrow_and_a_name_chooses_documents(genome, searched):
    with gapsql.connect() as con, mock.patch.object(encoding, "encode", wraps=encoding.encode) as encode:
        con.execute(
            "FROM find('runs', ?) WHERE exponent > 5 AND name = 'two' AND period IN (2, 5)", [genome]
        ).fetchall()
    (bounds,) = searched()
    assert (bounds.min_period, bounds.max_period) == (2, 5)
    assert bounds.alpha_denominator / bounds.alpha_numerator == pytest.approx(4)
    assert [len(call.args[0]) for call in encode.call_args_list] == [1]


def test_limit_ends_the_search_and_other_columns_are_not_made(con, tmp_path, searched):
    (tmp_path / "many.fa").write_text(f">s\n{random_dna(20_000)}\n" * 400)
    with mock.patch.object(file_batch, "BATCH_SIZE", 1), mock.patch.object(repeat_columns, "copy_texts") as copy_texts:
        assert len(con.execute("SELECT period FROM find('runs', ?) LIMIT 3", [f"{tmp_path}/*.fa"]).fetchall()) == 3
    assert 0 < len(searched()) < 200 and not copy_texts.called


def test_rows_are_counted_joined_and_united(con, genome):
    con.execute("SET VARIABLE genome = ?", [genome])
    runs, rows = "find('runs', getvariable('genome'))", len(gapsql.find("runs", genome))
    assert con.execute(f"SELECT count(*) FROM (FROM {runs} UNION ALL FROM {runs})").fetchall() == [(2 * rows,)]
    joined = f"SELECT count(*) FROM {runs} a JOIN {runs} b USING (doc_id, start_pos, period)"
    assert con.execute(joined).fetchall() == [(rows,)]
    assert con.execute("SELECT count(*) FROM find(?, ?)", ["runs", [genome]]).fetchall() == [(rows,)]


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ("FROM find('soup', 'a.fa')", "no search named 'soup'.*hairpins"),
        ("FROM find('runs')", "Name the files"),
        ("FROM find('runs', 'missing.fa')", "missing.fa: No such file"),
        ("FROM find('runs', '-')", "only gapsql's commands read standard input"),
        ("FROM find('runs', 7)", "paths must be a string"),
        ("FROM find('runs', 'a.fa', alpha := 3)", "runs takes no alpha"),
        ("FROM find('runs', 'a.fa', min_length := 2.5)", "min_length must be a whole number"),
        ("FROM (VALUES ('a.fa'), ('b.fa')) t(path), find('runs', path)", r"FROM documents d, runs\(d.text"),
        ("FROM range(9) t(n), find('runs', 'a.fa', min_length := n)", r"FROM documents d, runs\(d.text"),
        (f"SET enable_external_access = false; FROM find('runs', '{SAMPLE}')", "enable_external_access off"),
    ],
)
def test_bad_calls(con, query, message):
    with pytest.raises(duckdb.Error, match=message):
        con.execute(query).fetchall()


def test_a_connection_gains_one_view_that_reads_as_empty(con):
    assert con.execute("SHOW TABLES").fetchall() == [("gapsql_find",)]
    assert con.execute("FROM gapsql_find").fetchall() == []


def test_a_later_fault_is_an_error_and_no_short_result(con, tmp_path):
    (tmp_path / "a.fa").write_text(">a\nACACAC\n")
    (tmp_path / "b.fa").write_text(">b\nAC\0\0\0")
    with mock.patch.object(file_batch, "BATCH_SIZE", 1), pytest.raises(duckdb.Error, match="b.fa"):
        con.execute("FROM find('runs', ?)", [f"{tmp_path}/*.fa"]).fetchall()


@pytest.mark.parametrize("read_only", [False, True])
def test_the_open_corpus_keeps_its_ids_its_lock_and_its_settings(tmp_path, genome, read_only):
    gapsql.load(corpus := tmp_path / "c.duckdb", genome, kinds="runs")
    with duckdb.connect(corpus) as con:
        con.execute("DELETE FROM documents WHERE doc_id = 1; DELETE FROM runs WHERE doc_id = 1")
    with gapsql.connect(corpus, read_only=read_only) as con:
        settings = con.execute("SELECT name, value FROM duckdb_settings()").fetchall()
        found = con.execute("SELECT doc_id, * EXCLUDE (name, doc_id, source) FROM find('runs', ?)", [str(corpus)])
        assert found.fetchall() == con.execute("FROM runs").fetchall()
        assert con.execute("SELECT name, value FROM duckdb_settings()").fetchall() == settings
        other = subprocess.run(
            [sys.executable, "-c", f"import duckdb; duckdb.connect('{corpus}')"], capture_output=True
        )
        assert b"lock" in other.stderr


def test_a_path_as_a_text_is_pointed_out(caplog):
    with gapsql.connect() as con, caplog.at_level(logging.WARNING, "gapsql"):
        con.execute("FROM runs('abab'), hairpins('no/such/file')").fetchall()
        assert not caplog.text
        con.execute("FROM hairpins(?)", [str(SAMPLE)]).fetchall()
        gapsql.duplicate_share([str(SAMPLE)])
    assert f"find('hairpins', '{SAMPLE}')" in caplog.text and "find('duplicate_share'" in caplog.text


def test_what_must_be_held_has_a_limit_in_bytes_and_a_stream_has_none(tmp_path):
    texts = [random_dna(900)] * 60
    pq.write_table(pa.table({"text": texts}), path := str(tmp_path / "same.parquet"))
    with mock.patch.object(running, "machine_bytes", lambda: 2_000_000), gapsql.connect() as con:
        for call in (lambda: gapsql.shared_repeats(texts), lambda: gapsql.find("shared_repeats", path, where="true")):
            with pytest.raises(gapsql.GapsqlError, match="half of the memory.*min_copy_length.*stream"):
                call()
        assert len(gapsql.shared_repeats(texts, max_text=0)) == 1770
        streamed = con.execute("SELECT sum(length(copy_text)) FROM find('shared_repeats', ?)", [path])
        assert streamed.fetchall() == [(1770 * 900,)]


def test_each_search_is_covered_by_a_test_of_conditions_if_it_can_be_narrowed():
    narrowable = {
        name
        for name, search in searches.ALL.items()
        for one in search.parameters
        if any(bound.tighten for bound in one.bounds)
    }
    assert narrowable <= {name for name, _ in CALLS}


def settings_to_try(con):
    yield from ("PRAGMA disable_optimizer", "SET default_collation = 'nocase'", "SET default_collation = 'noaccent'")
    for (name,) in con.execute("FROM duckdb_optimizers()").fetchall():
        yield f"SET disabled_optimizers = '{name}'"


def test_no_setting_changes_the_rows_in_silence(con):
    query = "SELECT count(*), sum(length) FROM find('runs', $1) WHERE period > 1 AND unit = 'ACG'"
    expected = con.execute(query, [str(SAMPLE)]).fetchall()
    assert expected[0][0]
    refused = []
    for setting in list(settings_to_try(con)):
        con.execute(f"PRAGMA enable_optimizer; RESET disabled_optimizers; RESET default_collation; {setting}")
        try:
            assert con.execute(query, [str(SAMPLE)]).fetchall() == expected, setting
        except duckdb.InvalidInputException as error:
            assert "needs DuckDB's optimizer" in str(error)
            refused.append(setting)
    assert refused == ["PRAGMA disable_optimizer", "SET disabled_optimizers = 'filter_pushdown'"]


def test_a_long_chain_of_alternatives(con):
    """It would never end if each further one doubled the time."""
    query = f"SELECT count(*) FROM find('runs', '{SAMPLE}') WHERE "
    chain = " OR ".join(f"start_pos = {position}" for position in range(1, 401))
    assert con.execute(query + chain).fetchall() == con.execute(query + "start_pos <= 400").fetchall()


@pytest.mark.parametrize(
    "call", ["find('runs', 'nowhere.fa')", "find('runs', 'x', min_length := 0)", "runs('a', min_length := 0)"]
)
def test_a_mistake_shows_no_traceback(call):
    with gapsql.connect() as con, pytest.raises(duckdb.Error, match="No such file|must be a whole number") as raised:
        con.execute(f"FROM {call}").fetchall()
    assert "Traceback" not in str(raised.value) and len(str(raised.value).splitlines()) == 1


def test_a_note_is_told_once_for_a_statement(con, tmp_path, caplog):
    (path := tmp_path / "t.csv").write_text("body\nabab\n")
    twice = f"FROM find('runs', '{path}') a, find('runs', '{path}') b, read_documents('{path}')"
    in_batches = (
        f"SELECT count(*) FROM (SELECT '{path}' || repeat('a', range // 9999) AS text FROM range(9000)), runs(text)"
    )
    for query in (twice, twice, in_batches):
        caplog.clear()
        con.execute(query).fetchall()
        assert len(caplog.messages) == 1
