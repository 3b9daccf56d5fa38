import gc
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import duckdb
import naive
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import KINDS, SCORED, built_word, mirror, python, random_dna, tuples

import gapsql
from gapsql import searches
from gapsql.core import calls
from gapsql.core.search import Function
from gapsql.extension import registration, udfs

ONE_RUN = "SELECT start_pos, end_pos, unit FROM runs('xabab')"


@pytest.mark.parametrize("kind", KINDS + SCORED)
def test_sql_gives_the_python_table(con, kind):
    text = built_word(1, 3000, "ACGTé")
    found = con.sql(f"FROM {kind}(?) ORDER BY start_pos, period, end_pos", params=[text]).to_arrow_table()
    assert found.equals(getattr(gapsql, kind)(text))


def test_literal_parameter_subquery_and_prepared(con):
    expected = [(2, 9, 5)]
    select = "SELECT start_pos, end_pos, period FROM gapped_repeats({}) WHERE copy_length = 3"
    assert con.execute(select.format("'cabacaabaa', 2")).fetchall() == expected
    assert con.execute(select.format("?, alpha := ?"), ["cabacaabaa", "inf"]).fetchall() == expected
    assert con.execute(select.format("(SELECT 'cabacaabaa'), (SELECT 7 / 3)")).fetchall() == expected
    con.execute("PREPARE p AS " + select.format("$1, $2"))
    assert con.execute("EXECUTE p('cabacaabaa', 2.3)").fetchall() == expected


@pytest.mark.parametrize("kind", KINDS[:4])
def test_every_argument_may_be_a_column(con, kind):
    texts = [None, "", *(built_word(seed, seed * 7, "aAt N") for seed in range(40)), "a é " * 9, "a é " * 9]
    texts.insert(9, built_word(1, 20_000, "aAt N"))
    rows = [(i, text, ["text", "dna", "words"][i % 3], 1 + i % 2) for i, text in enumerate(texts)]
    con.execute("CREATE TABLE t(id INT, text VARCHAR, alphabet VARCHAR, period INT)")
    con.executemany("INSERT INTO t VALUES (?, ?, ?, ?)", rows)
    query = f"SELECT id, r.* FROM t, {kind}(text, alphabet := alphabet, min_period := t.period) r"
    expected = [
        (i, *row.values())
        for i, text, alphabet, period in rows
        for row in getattr(gapsql, kind)(text, alphabet=alphabet, min_period=period).to_pylist()
    ]
    assert sorted(con.execute(query).fetchall(), key=repr) == sorted(expected, key=repr)


@pytest.mark.parametrize("name", [name for name, search in searches.PUBLIC.items() if search.function is Function.TEXT])
def test_each_row_of_a_lateral_join_lands_beside_its_own_text(con, name):
    """The texts fill more than one of DuckDB's batches, and many have no rows. The long one is searched apart."""
    stem = random_dna(20, 1)
    direct_repeat = random_dna(30, 2)
    words = " ".join(random_dna(3, seed) for seed in range(30))
    with_rows = [
        "AC" * 40,
        stem + "TTTT" + mirror(stem) + stem + "AAAA" + stem[::-1],
        "".join(direct_repeat + random_dna(33, seed) for seed in range(10, 16)),
        f"{words} and {words}",
    ]
    texts = [None, "", "N", *with_rows, *["NN"] * 2100, built_word(1, 30_000, "ACGT"), *with_rows, None]
    con.from_arrow(pa.table({"id": range(len(texts)), "text": texts})).create("t")
    rows_by_text = {text: tuples(getattr(gapsql, name)(text)) for text in set(texts)}
    expected = [(number, *row) for number, text in enumerate(texts) for row in rows_by_text[text]]
    found = tuples(con.sql(f"SELECT id, r.* FROM t, {name}(text) r").to_arrow_table())
    assert expected and sorted(map(repr, found)) == sorted(map(repr, expected))


@pytest.mark.parametrize("column", ["gapsql_text", "gapsql_text_bytes", "gapsql_arguments"])
def test_the_macros_own_names_hide_no_column(con, column):
    query = f"SELECT count(*) FROM (SELECT 'aaaaabcc' AS x, 2 AS {column}), runs(x, min_length := {column})"
    assert con.execute(query).fetchall() == [(2,)]


def test_calls_in_one_statement_keep_their_own_arguments(con):
    lengths = [2, 4, 4.0, 6, 2]
    counts = ", ".join(f"(SELECT count(*) FROM runs('aaxbbbbycccccc', min_length := {one}))" for one in lengths)
    assert con.execute(f"SELECT {counts}").fetchall() == [(3, 2, 2, 1, 3)]
    with pytest.raises(duckdb.Error, match="min_length"):  # though true equals 1 in Python
        con.execute("FROM runs('aa', min_length := 1) UNION ALL FROM runs('aa', min_length := true)").fetchall()


def test_far_copies_never_join_two_documents(con):
    texts = [random_dna(3000), *["ACGTACGGTTCA"] * 500]
    query = "SELECT count(*) FROM unnest(?) t(w), gapped_repeats(w, 'inf', min_copy_length := 3)"
    expected = [len(gapsql.gapped_repeats(text, "inf", min_copy_length=3)) for text in texts[:2]]
    assert con.execute(query, [texts]).fetchall() == [(expected[0] + 500 * expected[1],)]


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("NULL", []),
        ("[]", []),
        ("'\\x00\\xFF\\x00\\xFF'::BLOB", [(1, 4, None)]),
        ("[7, NULL, NULL, 7, 7]", [(4, 5, None)]),
        ("[18446744073709551615, 18446744073709551615, 1]::UBIGINT[]", [(1, 2, None)]),
        ("[18446744073709551615, -1, -1]", [(2, 3, None)]),
        ("[1, 1, 2]::INT[3]", [(1, 2, None)]),
        ("'aa'::ENUM('aa')", [(1, 2, "a")]),
    ],
)
def test_types_of_text(con, text, rows):
    assert con.execute(f"SELECT start_pos, end_pos, unit FROM runs({text})").fetchall() == rows


def test_lists_in_a_column(con):
    query = "SELECT id, start_pos FROM (VALUES (1, [1, 1]), (2, NULL), (3, []), (4, [1, 5, 5])) t(id, w), runs(w)"
    assert sorted(con.execute(query).fetchall()) == [(1, 1), (4, 2)]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("runs(text, alphabet = 'dna')", ":="),
        ("gapped_repeats(text, alphabet = 'dna')", ":="),
        ("gapped_repeats(text, max_gap := 2.5)", "max_gap must be a whole number of 0 or more, not 2.5"),
        ("gapped_repeats(text, 0.5)", "alpha"),
        ("runs([1, 1], alphabet := 'dna')", "is for text"),
        ("runs(12)", "text must be"),
        ("runs(text, max_rows := 1)", "gapsql load"),
    ],
)
def test_bad_calls(con, call, message):
    with pytest.raises(duckdb.Error, match=message):
        con.execute(f"FROM (VALUES ('aabb', 'dna')) t(text, alphabet), {call}").fetchall()


def test_register_twice_on_a_cursor_and_after_a_rollback():
    con = duckdb.connect()
    con.begin()
    gapsql.register(con)
    con.rollback()
    for each in (con, con, con.cursor()):
        gapsql.register(each)
        assert each.execute(ONE_RUN).fetchall() == [(2, 5, "ab")]


def test_register_writes_nothing_and_works_read_only(tmp_path):
    path = tmp_path / "own.duckdb"
    duckdb.connect(path).close()
    before = path.read_bytes()
    for read_only in (False, True):
        with gapsql.connect(path, read_only=read_only) as con:
            assert con.execute(ONE_RUN).fetchall() == [(2, 5, "ab")]
    assert path.read_bytes() == before


def test_the_first_of_two_connections_may_close(tmp_path):
    first, second = gapsql.connect(tmp_path / "c.duckdb"), gapsql.connect(tmp_path / "c.duckdb")
    first.close()
    del first
    gc.collect()
    assert second.execute(ONE_RUN).fetchall() == [(2, 5, "ab")]
    assert second.execute("SELECT smallest_period('abaab')").fetchall() == [(3,)]


def test_a_query_that_does_not_search_never_imports_numba():
    script = "import gapsql, sys; gapsql.connect().execute('SELECT 1').fetchall(); sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


@given(st.lists(st.none() | st.text("ab", max_size=14) | st.text("aé中😀", max_size=8), min_size=1, max_size=30))
def test_scalar_twins(con, texts):
    query = "SELECT smallest_period(w), copy_class(w), canonical_unit(w) FROM unnest(?::VARCHAR[]) t(w)"
    expected = [
        (None,) * 3
        if w is None
        else (naive.smallest_period(w), naive.copy_class(w), min((w[i:] + w[:i] for i in range(len(w))), default=""))
        for w in texts
    ]
    assert con.execute(query, [texts]).fetchall() == expected


def test_strands(con):
    query = "SELECT reverse_complement('AcgU-RYKMSWBDHVnx'), reverse_complement(NULL), canonical_unit('TG')"
    assert con.execute(query).fetchall() == [("xnBDHVWSKMRY-AcgT", None, "GT")]
    query = "SELECT canonical_unit(u, both_strands := true) FROM unnest(['TG', 'GT', 'CA', NULL]) t(u)"
    assert con.execute(query).fetchall() == [("AC",), ("AC",), ("AC",), (None,)]


@given(st.lists(st.tuples(st.none() | st.text("ACGTUac-é😀", max_size=9), st.none() | st.booleans()), min_size=1))
def test_the_canonical_unit_is_the_least_rotation_of_the_wanted_strands(con, rows):
    def least(word, both_strands):
        strands = [word]
        if both_strands:
            strands.append(word[::-1].translate(str.maketrans("ACGTUac", "TGCAAtg")))
        return min((strand[i:] + strand[:i] for strand in strands for i in range(len(word))), default="")

    words, flags = map(list, zip(*rows, strict=True))
    query = "SELECT canonical_unit(w, b) FROM (SELECT unnest(?::VARCHAR[]) AS w, unnest(?::BOOLEAN[]) AS b)"
    expected = [(None if word is None else least(word, both_strands),) for word, both_strands in rows]
    assert con.execute(query, [words, flags]).fetchall() == expected


def test_scalars_on_a_long_text(con):
    query = (
        "SELECT smallest_period(w), copy_class(w), canonical_unit(w) = w FROM (SELECT repeat('a', 2000000) || 'b' AS w)"
    )
    assert con.execute(query).fetchall() == [(2_000_001, "semiperiodic", True)]


def test_threads_may_connect_at_once(tmp_path):
    with duckdb.connect(tmp_path / "c.duckdb"), ThreadPoolExecutor(4) as pool:
        connections = list(pool.map(gapsql.connect, [tmp_path / "c.duckdb"] * 4))
        assert [c.execute("SELECT unit FROM runs('abab')").fetchall() for c in connections] == [[("ab",)]] * 4


@pytest.mark.parametrize(
    "setting", ["arrow_lossless_conversion", "produce_arrow_string_view", "arrow_output_list_view"]
)
def test_arrow_settings_change_nothing(setting):
    con = gapsql.connect()
    con.execute(f"SET arrow_output_version = '1.4'; SET {setting} = true")
    scalars = "SELECT canonical_unit('TG', true), copy_class('aa'), reverse_complement('AAC'), smallest_period('aba')"
    assert con.execute(scalars).fetchall() == [("AC", "periodic", "GTT", 2)]
    for texts in (("'aab'", "'abcbc'", "'cdee'"), ([1, 1, 2], [1, 2, 3, 2, 3], [3, 4, 5, 5])):
        rows = "({}, 1), ({}, 2), ({}, 1)".format(*texts)
        search = f"SELECT start_pos, period FROM (VALUES {rows}) t(x, p), runs(x, max_period := p) ORDER BY ALL"
        assert con.execute(search).fetchall() == [(1, 1), (2, 2), (3, 1)]


def test_register_beside_an_open_transaction(tmp_path):
    with duckdb.connect(tmp_path / "c.duckdb") as first, duckdb.connect(tmp_path / "c.duckdb") as second:
        first.begin()
        gapsql.register(first)
        gapsql.register(second)
        assert first.execute(ONE_RUN).fetchall() == [(2, 5, "ab")]
        first.rollback()
        assert second.execute(ONE_RUN).fetchall() == [(2, 5, "ab")]


def test_asyncio_still_handles_ctrl_c():
    script = """if True:
        import asyncio, signal, gapsql
        gapsql.connect().execute("FROM runs('aa')").fetchall()
        async def main():
            try:
                signal.raise_signal(signal.SIGINT)
                await asyncio.sleep(60)
            except asyncio.CancelledError:
                print("cancelled")
        asyncio.run(main())"""
    assert python(script) == "cancelled\n"


def test_a_forked_child_does_not_take_its_parents_ctrl_c():
    """The child's search looks for a signal first, after one has come during the parent's."""
    script = """if True:
        import os, signal, threading
        from gapsql.extension import interrupts
        from gapsql.runtime import ctrl_c

        def search(whose, meanwhile):
            try:
                with interrupts.watched():
                    meanwhile()
                    ctrl_c.check()
                print(whose, "finished", flush=True)
            except KeyboardInterrupt:
                print(whose, "stopped", flush=True)

        def on_a_thread(*arguments):
            thread = threading.Thread(target=search, args=arguments)
            thread.start()
            thread.join()

        def ctrl_c_and_then_the_child():
            signal.raise_signal(signal.SIGINT)
            os.write(writing_end, b"!")
            os.wait()

        def handler(*_):
            pass

        signal.signal(signal.SIGINT, handler)
        interrupts.stopping_handlers.append(handler)
        on_a_thread("first", lambda: None)
        reading_end, writing_end = os.pipe()
        if not os.fork():
            os.read(reading_end, 1)
            on_a_thread("child", lambda: None)
            os._exit(0)
        on_a_thread("parent", ctrl_c_and_then_the_child)"""
    assert python(script).splitlines() == ["first finished", "child finished", "parent stopped"]


@pytest.fixture
def pages(con):
    con.execute("""CREATE TABLE pages AS FROM (VALUES (30, 'So it goes, and on.', 'words'), (-4, 'so IT goes', 'words'),
                                                      (7, NULL, 'words')) t("Doc_ID", text, alphabet)""")
    return con


def test_collections_are_tables_ctes_and_data_frames(pages):
    frame = pages.sql("FROM pages").df()  # noqa: F841
    for prefix, name in (("", "pages"), ("WITH own AS (FROM pages) ", "own"), ("", "frame")):
        assert pages.execute(f"{prefix}FROM duplicate_spans('{name}', 3)").fetchall() == [(30, 1, 10, 3, -4, 1)]
    assert pages.execute("FROM shared_repeats(?, ?)", ["pages", 2]).fetchall() == [
        (-4, 1, 10, 30, 1, 10, 3, "so IT goes", "+")
    ]
    assert pages.execute("FROM duplicate_spans('pages', 5, alphabet := 'text')").fetchall() == [(30, 6, 10, 5, -4, 6)]


@pytest.mark.parametrize("spelled", ["'{}'", "'{}'::BLOB", "string_split('{}', '')::SMALLINT[]"])
def test_against_for_every_type_of_text(con, spelled):
    con.execute(f"CREATE VIEW a AS SELECT 1 AS doc_id, {spelled.format(912349)} AS text")
    con.execute(f"CREATE VIEW b AS SELECT 1 AS doc_id, {spelled.format(881234)} AS text")
    con.execute("CREATE VIEW nothing AS FROM b WHERE false")
    assert con.execute("FROM duplicate_spans('a', 3, against := 'b')").fetchall() == [(1, 2, 5, 4, 1, 3)]
    assert con.execute("FROM duplicate_spans('a', 1, against := 'nothing')").fetchall() == []
    assert con.execute("FROM shared_repeats('nothing')").fetchall() == []


def test_duplicate_share_takes_columns_as_arguments(con):
    rows = (
        "VALUES ('abcabcxy', 3, NULL), ('abcabcxy', 3, 'none'), ('abcabcxy', 4, NULL), ('', 3, NULL), (NULL, 3, NULL)"
    )
    query = f"SELECT duplicate_share(w, n, keep := k) FROM ({rows}) t(w, n, k)"
    assert con.execute(query).fetchall() == [(0.375,), (0.75,), (0,), (0,), (None,)]


@pytest.mark.parametrize(
    ("rows", "call", "message"),
    [
        ("FROM pages", "duplicate_spans('nowhere')", "nowhere does not exist"),
        ("SELECT text FROM pages", "duplicate_spans('t')", "'t' has no column doc_id"),
        ("SELECT doc_id FROM pages", "duplicate_spans('pages', against := 't')", "'t' has no column text"),
        ("SELECT 1 AS a", "shared_repeats('t')", "no column doc_id"),
        ("SELECT nullif(doc_id, 7) AS doc_id, text FROM pages", "shared_repeats('t')", "doc_id that is NULL"),
        ("SELECT 1 AS doc_id, text FROM pages", "shared_repeats('t')", "doc_id 1 twice"),
        ("SELECT 'a' AS doc_id, 'b' AS text", "shared_repeats('t')", "fits a BIGINT"),
        ("SELECT 1 AS doc_id, 2.5 AS text", "shared_repeats('t')", "text must be"),
        ("SELECT 1 AS doc_id, [1] AS text", "shared_repeats('t', against := 'pages')", "must both hold"),
        ("FROM pages UNION SELECT 1, 'A', 'dna'", "shared_repeats('t')", "'dna' and 'words'. Choose"),
        ("FROM pages", "shared_repeats('t', both_strands := true)", "both_strands needs DNA"),
        ("FROM pages", "shared_repeats('t', 1, max_rows := 0)", "max_rows = 0 pairs.*duplicate_spans"),
        ("FROM pages", "duplicate_spans('t', keep := 'last')", "keep must be one of"),
    ],
)
def test_bad_collections(pages, rows, call, message):
    with pytest.raises(duckdb.Error, match=message):
        pages.execute(f"WITH t AS ({rows}) FROM {call}").fetchall()


def test_too_large_a_collection_is_refused_before_it_is_read():
    with mock.patch.object(registration, "MAX_COLLECTION", 10_000), gapsql.connect() as con:
        endless = "WITH t AS (SELECT range AS doc_id, 'abc' || range AS text FROM range(1_000_000_000_000))"
        with pytest.raises(duckdb.Error, match="2,000,000,000 bytes.*gapsql dedup"):
            con.execute(f"{endless} FROM duplicate_spans('t')").fetchall()


@pytest.mark.parametrize(
    "call", ["runs('aaaa', min_length=3)", "gapped_repeats('aaaa', alpha=3)", "duplicate_spans('pages', min_length=3)"]
)
def test_an_equals_sign_is_explained(pages, call):
    with pytest.raises(duckdb.BinderException, match="write := and not ="):
        pages.execute(f"FROM {call}")


@pytest.mark.parametrize("dtype", ["VARCHAR", "BLOB"])
def test_long_texts_are_handed_on_in_parts_that_arrow_can_hold(con, dtype):
    texts = [random_dna(size, seed) for seed, size in enumerate([70_000, 9, 80_000, 90_000, 200_000, 9, 70_000])]
    con.execute(f"CREATE TABLE t AS SELECT unnest(range(8)) AS id, unnest(?)::{dtype} AS text", [texts])
    query = "SELECT id, start_pos, length FROM t, runs(text, min_length := 9) ORDER BY ALL"
    whole = con.execute(query).fetchall()
    with (
        mock.patch.object(udfs, "MAX_CALL_BYTES", 170_000),
        mock.patch.object(calls, "counted_on_texts", wraps=calls.counted_on_texts) as find,
    ):
        assert con.execute(query).fetchall() == whole
    sizes = [[len(text) for text in call.args[1].to_pylist() if text and len(text) > 9] for call in find.call_args_list]
    assert len(whole) > 100 and len(sizes) > 2
    assert all(len(part) == 1 or sum(part) <= 170_000 for part in sizes)


def test_a_joins_last_rows_do_not_each_copy_the_text():
    script = """if True:
        import gapsql, re
        con = gapsql.connect()
        con.execute("SET enable_progress_bar = false")
        con.execute("CREATE TABLE t AS SELECT repeat('aaN', 60) || repeat('N', 20_000_000) AS text")
        print(con.sql("SELECT count(*) FROM t, runs(text, alphabet := 'dna')").fetchall()[0][0])
        print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])"""
    rows, kibibytes = map(int, subprocess.check_output([sys.executable, "-c", script]).split())
    assert rows == 60 and kibibytes * 1024 < 45 * 20_000_000
