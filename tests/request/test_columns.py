"""The records' own columns in the rows of `find`: their values, types and names, in every front end."""

import csv
import datetime
import io
import json
from decimal import Decimal
from pathlib import Path
from unittest import mock

import duckdb
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support import ROOT, cli, mirror, random_dna, tuples
from writers import wet

import gapsql
from gapsql import GapsqlError, searches
from gapsql.core import encoding
from gapsql.core.columns import NAME
from gapsql.documents import file_batch, source
from gapsql.extension import scan

LOOP = "so abcabcabc"  # has one run of 9 characters
DAY = datetime.date(2020, 1, 2)


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module", params=["scan", "dataset"])
def con(request):
    """A connection on which `find` uses DuckDB's own scan, or the dataset that stands in for it.

    DuckDB 2.0 reads a dataset's schema once, so the dataset would know only the columns that earlier tests asked for.
    Here DuckDB is made to read it anew.
    """
    reading_anew = mock.patch("duckdb._sources.pyarrow.PyArrowDatasetSource.schema_is_stable", False)
    with duckdb.connect() as connection, reading_anew:
        with mock.patch.object(scan, "_source_class", scan._source_class if request.param == "scan" else lambda: None):
            gapsql.register(connection)
        yield connection


def write(path, **columns):
    """Write records with these columns in the format of the path's ending. By default each text has one run."""
    count = len(next(iter(columns.values()), [None]))
    columns.setdefault("text", [LOOP] * count)
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    if path.endswith(".parquet"):
        pq.write_table(pa.table(columns), path)
        return path
    rows = list(zip(*columns.values(), strict=True))
    with open(path, "w", newline="") as file:
        if path.endswith(".csv"):
            csv.writer(file).writerows([list(columns), *rows])
        else:
            file.writelines(json.dumps(dict(zip(columns, row, strict=True))) + "\n" for row in rows)
    return path


def loops(paths, columns, **options):
    return gapsql.find("runs", paths, min_length=9, columns=columns, **options)


@pytest.mark.parametrize(
    ("column", "sql_type"),
    [
        (pa.array([-1, None], pa.int8()), "TINYINT"),
        (pa.array([2**64 - 1, 0], pa.uint64()), "UBIGINT"),
        (pa.array([DAY, None]), "DATE"),
        (pa.array([Decimal("1.50"), None]), "DECIMAL(3,2)"),
        (pa.array([b"\xff", b""]), "BLOB"),
        (pa.array([["a", "b"], None]), "VARCHAR[]"),
        (pa.array([{"lang": "de"}, None]), "STRUCT(lang VARCHAR)"),
        (pa.array(["en", None]).dictionary_encode(), "VARCHAR"),
        (pa.nulls(2), "VARCHAR"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_column_of_parquet_keeps_its_type(con, column, sql_type):
    rows = con.sql(
        "SELECT v FROM find('runs', ?, min_length := 9, columns := 'v')", params=[write("a.parquet", v=column)]
    )
    assert list(map(str, rows.types)) == [sql_type]
    assert [value for (value,) in rows.fetchall()] == column.to_pylist()


def test_views_and_categories_at_any_depth():
    frame = pl.DataFrame({"doc_id": [2, 1], "text": [LOOP, LOOP], "lang": ["en", "fr"]}).with_columns(
        category=pl.col("lang").cast(pl.Categorical),
        categories=pl.concat_list(pl.col("lang").cast(pl.Categorical)),
        array=pl.concat_list("lang").list.to_array(1),
        struct=pl.struct("lang"),
    )
    table = pa.table(frame)
    table = table.append_column("map", pa.array([[("k", "en")], []], pa.map_(pa.string_view(), pa.string_view())))
    table = table.append_column("runs", pa.RunEndEncodedArray.from_arrays([1, 2], ["en", "fr"]))
    names = table.column_names[2:]
    assert loops(table, names).select(names).to_pylist() == table.select(names).to_pylist()[::-1]


@pytest.mark.parametrize("is_scanned", [False, True])
@pytest.mark.parametrize(
    ("path", "given", "expected"),
    [
        ("a.csv", ["7", "", " -3"], [7, None, -3]),
        ("a.csv", ["7", "1.5"], [7.0, 1.5]),
        ("a.csv", ["TRUE", "false"], [True, False]),
        ("a.csv", ["7", "007"], ["7", "007"]),
        ("a.csv", ["2020-01-02", " a"], ["2020-01-02", " a"]),
        ("a.jsonl", [7, None], [7, None]),
        ("a.jsonl", [7, 1.5], [7.0, 1.5]),
        ("a.jsonl", ["7", "8"], ["7", "8"]),
        ("a.jsonl", [1.5, True], ["1.5", "true"]),
        ("a.jsonl", [["a"], "bc", 2**70], ['["a"]', "bc", str(2**70)]),
        ("a.jsonl", [{"a": 1}, {"b": [2]}], [{"a": 1, "b": None}, {"a": None, "b": [2]}]),
        ("a.jsonl", [{}], ["{}"]),
    ],
)
def test_csv_and_json_get_the_narrowest_type(monkeypatch, is_scanned, path, given, expected):
    monkeypatch.setattr(source, "SCANNED_BYTES", 0 if is_scanned else 1 << 20)
    assert repr(loops(write(path, v=given), "v")["v"].to_pylist()) == repr(expected)


def test_the_last_record_can_widen_the_type(monkeypatch):
    monkeypatch.setattr(source, "CHUNK", 1000)
    assert loops(write("a.jsonl", v=[7] * 99 + ["x"]), "v")["v"].to_pylist() == ["7"] * 99 + ["x"]


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ([7], [1.5], [7.0, 1.5]),
        ([-7], pa.array([2**64 - 1], pa.uint64()), [Decimal(-7), Decimal(2**64 - 1)]),
        ([[-7]], pa.array([[2**64 - 1]], pa.list_(pa.uint64())), [[Decimal(-7)], [Decimal(2**64 - 1)]]),
        ([2**62], [Decimal("1.50")], [Decimal(f"{2**62}.00"), Decimal("1.50")]),
        (["a"], [Decimal("1.50")], ["a", "1.50"]),
        (["a"], [DAY], ["a", "2020-01-02"]),
        ([True], [7], ["true", "7"]),
        ([None], [DAY], [None, DAY]),
    ],
)
@pytest.mark.parametrize("first_path", ["a.parquet", "a.jsonl"])
def test_files_whose_types_differ_lose_no_value(first_path, first, second, expected):
    paths = [write(first_path, v=first), write("b.parquet", v=second), write("without.csv", other=[1])]
    assert repr(loops(paths, "v")["v"].to_pylist()) == repr([*expected, None])


def test_a_time_that_the_common_type_cannot_hold_is_refused():
    far = write("a.parquet", v=[datetime.datetime(9999, 12, 31)])
    with pytest.raises(GapsqlError, match="one by one"):
        loops([far, write("b.parquet", v=pa.array([1], pa.timestamp("ns")))], "v")


def test_partition_folders_are_columns_unless_the_file_has_them():
    write("data/lang=de/year=2021/a.jsonl")
    write("data/lang=en/year=2020/a.parquet", lang=["own"])
    write("data/lang=fr%20ca/year=__HIVE_DEFAULT_PARTITION__/a.csv", other=[1])
    assert tuples(loops("data", "lang,year"), "lang", "year") == [("de", 2021), ("own", 2020), ("fr ca", None)]


def test_names():
    path = write("a.jsonl", doc_id=[70], period=["spring"], record_period=[1], Lang=["en"], m=[{"k": 2}])
    rows = loops(path, "doc_id, period,record_period,lang,LANG,m.k,")
    own = {"record_doc_id": 70, "record_record_period": "spring", "record_period": 1, "lang": "en", "m.k": 2}
    assert rows.column_names == [*loops(path, None).column_names, *own]
    assert rows.select(["doc_id", "period", *own]).to_pylist() == [{"doc_id": 1, "period": 3, **own}]
    with pytest.raises(GapsqlError, match="'language', and the records have no such column.*'Lang', 'm.k', 'text'"):
        loops(path, "language")
    with pytest.raises(GapsqlError, match="no single record"):
        gapsql.find("microsatellites", path, columns="lang")


def test_a_column_that_a_search_only_uses_inside_is_the_records(caplog):
    path = write("a.parquet", text=[random_dna(300)], copy_length=[-5], exponent=[50], document=[-6])
    assert set(tuples(gapsql.find("runs", path, columns="copy_length,document"), "copy_length", "document")) == {
        (-5, -6)
    }
    everything = gapsql.find("inverted_repeats", path, columns="exponent")
    assert len(everything)
    assert gapsql.find("inverted_repeats", path, columns="exponent", where="exponent >= 50").equals(everything)
    assert gapsql.find("inverted_repeats", path, columns="exponent", where="exponent <= 1").num_rows == 0
    assert "Warning" not in caplog.text


def test_a_sequence_has_its_description():
    rows = gapsql.find("crispr_arrays", ROOT / "samples" / "k12.fa", columns="description")
    assert rows["description"].to_pylist() == ["Escherichia coli K-12 MG1655"] * 2


@pytest.mark.parametrize("corpus", ["c.duckdb", "c/"])
def test_a_corpus_has_the_columns_of_its_metas(corpus):
    gapsql.load(corpus, write("a.jsonl", id=["a", "b"], year=[2020, None], m=[{"k": "x"}, None]), kinds="runs")
    assert tuples(loops(corpus, "year,m.k"), "name", "year", "m.k") == [("a", 2020, "x"), ("b", None, None)]
    assert tuples(loops(corpus, "year", where="year = 2020"), "name") == [("a",)]
    with pytest.raises(GapsqlError, match="the column that named the records has become name"):
        loops(corpus, "id")


OF_RECORDS = [name for name in searches.PUBLIC if NAME in searches.ALL[name].columns]


@pytest.mark.parametrize("name", OF_RECORDS)
def test_every_search_gains_the_column_and_keeps_its_rows(name, monkeypatch):
    monkeypatch.setattr(file_batch, "BATCH_SIZE", 1000)
    genome = "".join((ROOT / "samples" / "k12.fa").read_text().splitlines()[1:])
    crispr = gapsql.crispr_arrays(genome).to_pylist()[0]
    shared = genome[crispr["start_pos"] - 50 : crispr["end_pos"] + 50] + "CA" * 20
    stem = random_dna(60, seed=1)
    shared += stem + "TTTT" + mirror(stem)
    texts = [shared, None, random_dna(99) + shared, shared]
    options = {}
    if name == "repeated_phrases":
        texts = [text and "and so on it goes for ever and ever again and again, they say. " * 4 for text in texts]
    if name == "bed_overlaps":
        Path("a.bed").write_text("a\t0\t900\nc\t0\t900\n")
        options["bed"] = "a.bed"
    path = write("a.parquet", text=texts, id=list("abcd"), capital=list("ABCD"))
    rows = gapsql.find(name, path, columns="capital", **options)
    assert rows.drop("capital").equals(gapsql.find(name, path, **options))
    assert rows["capital"].to_pylist() == [one.upper() for one in rows["name"].to_pylist()]
    of_one = [row for row in rows.to_pylist() if row["name"] == "c"]
    assert of_one
    assert gapsql.find(name, path, columns="capital", where="capital = 'C'", **options).to_pylist() == of_one


@pytest.mark.parametrize(
    ("condition", "names", "searched"),
    [
        ("lang = 'fr'", "b", "b"),
        ("year >= 2021", "bd", "bd"),
        ("lang = 'en' AND year < 2021", "a", "a"),
        ("lang IS NULL", "c", "abcd"),
        ("lang = 'fr' OR year = 2020", "ab", "abcd"),
        ("year = 1", "", ""),
    ],
)
def test_a_condition_spares_the_other_records(con, condition, names, searched):
    texts = [f"{name} {LOOP}" for name in "abcd"]
    write("a.jsonl", id=list("abcd"), text=texts, lang=["en", "fr", None, "en"], year=[2020, 2021, None, 2022])
    query = f"SELECT name FROM find('runs', 'a.jsonl', min_length := 9, columns := 'lang,year') WHERE {condition}"
    with mock.patch.object(encoding, "encode", wraps=encoding.encode) as spy:
        assert con.sql(query).fetchall() == [(name,) for name in names]
    assert "".join(text[0] for call in spy.call_args_list for text in call.args[0].to_pylist()) == searched


@pytest.mark.parametrize(("given", "last"), [(None, "source"), ([], "source"), ("a, b", "b"), (["b", "a"], "a")])
def test_columns_as_a_parameter_in_sql(con, given, last):
    rows = con.execute("FROM find('runs', ?, columns := ?)", [write("a.jsonl", a=[1], b=[2]), given])
    assert rows.description[-1][0] == last


def test_a_prepared_statement_follows_its_file(con):
    write("a.jsonl", v=[True])
    con.execute("PREPARE own AS SELECT v FROM find('runs', 'a.jsonl', min_length := 9, columns := ['v'])")
    for value in (1, "a"):
        write("a.jsonl", v=[value])
        assert con.execute("EXECUTE own").fetchall() == [(value,)]


def test_two_calls_in_one_query_have_their_own_types(con):
    call = "find('runs', ?, min_length := 9, columns := 'v')"
    paths = [write("a.jsonl", v=[1]), write("b.jsonl", v=["x"])]
    assert con.execute(f"SELECT a.v, b.v FROM {call} a, {call} b", paths).fetchall() == [(1, "x")]


def test_columns_are_not_looked_up_without_external_access():
    write("a.jsonl", secret=[1])
    with gapsql.connect(config={"enable_external_access": False}) as con, pytest.raises(duckdb.Error, match="external"):
        con.execute("DESCRIBE FROM find('runs', 'a.jsonl', columns := 'unknown')")


def shell(columns, *options):
    return cli("find", "runs", "a.parquet", "--min-length", 9, "--columns", columns, *options).stdout


def test_every_table_format():
    plain = {"lang": ["=a,b", None], "year": [None, -3], "flag": [True, False], "ratio": [0.1, None]}
    typed = {"day": [DAY, None], "price": [Decimal("-1.50"), None], "tags": [["a"], []]}
    table = pq.read_table(write("a.parquet", **plain, **typed)).drop("text")
    everything = ",".join(table.column_names)

    def last_cells(output, delimiter):
        return [row[7:] for row in csv.reader(io.StringIO(output), delimiter=delimiter)][1:]

    # The plain columns alone are written without DuckDB, and must look the same.
    cells = [["=a,b", "", "true", "0.1", "2020-01-02", "-1.50", "[a]"], ["", "-3", "false", "", "", "", "[]"]]
    assert last_cells(shell(everything, "--format", "tsv"), "\t") == cells
    cells[0][0] = "'=a,b"
    assert last_cells(shell(everything, "--format", "csv"), ",") == cells
    assert last_cells(shell(",".join(plain), "--format", "csv"), ",") == [row[:4] for row in cells]
    first = json.loads(shell(everything, "--format", "json", "--where", "day = '2020-01-02'"))[0]
    assert list(first.values())[7:] == ["=a,b", None, True, 0.1, "2020-01-02", -1.5, ["a"]]
    shell(everything, "-o", "rows.parquet")
    assert pq.read_table("rows.parquet").select(table.column_names).to_pylist() == table.to_pylist()


def test_a_track_does_not_take_a_records_column_for_its_own():
    write("a.parquet", id=["a"], text=["GCACACACACAT"], score=[9], strand=["-"], lang=["en"], sequence=[1])
    assert shell("score,strand", "--format", "bed", "--where", "score = 9") == "a\t1\t11\t(CA)5\t0\t.\n"
    line = shell("score,strand,lang", "--format", "gff3").splitlines()[1].split("\t")
    assert line[5:7] == [".", "."]
    assert line[8].endswith(";record_score=9;record_strand=-;lang=en")
    refused = cli("find", "runs", "a.parquet", "--columns", "sequence", "--format", "sequences", check=False)
    assert "Leave it out of --columns" in refused.stderr


@pytest.mark.parametrize("count", [1, 2000], ids=["parsed", "scanned"])
@pytest.mark.parametrize("line_end", ["", "\n"])
@pytest.mark.parametrize("ending", ["csv", "jsonl"])
def test_a_record_without_a_text_has_no_say_in_a_type(count, line_end, ending):
    if ending == "csv":
        lines = ["text,year", *[f"{LOOP},2020"] * count, ",Total"]
    else:
        lines = [json.dumps({"text": LOOP, "year": 2020})] * count + ['{"text": null, "year": "Total"}']
    Path(f"a.{ending}").write_text("\n".join(lines) + line_end)
    rows = gapsql.find("runs", f"a.{ending}", min_length=9, columns="year", where="year > 2019")
    assert rows["year"].to_pylist() == [2020] * count


def test_a_table_without_rows_has_its_columns_and_types():
    pq.write_table(pa.schema({"text": pa.string(), "year": pa.int64()}).empty_table(), "a.parquet")
    assert gapsql.find("runs", "a.parquet", columns="year", where="year > 2019")["year"].type == pa.int64()
    with pytest.raises(GapsqlError, match="no such column.*'year'"):
        gapsql.find("runs", "a.parquet", columns="yaer")


def test_the_header_fields_of_a_wet_file_are_its_columns():
    Path("a.wet").write_bytes(wet([LOOP]))
    assert loops("a.wet", "WARC-Type")["WARC-Type"].to_pylist() == ["conversion"]
    with pytest.raises(GapsqlError, match="no such column. Their columns are .*'warc-type'"):
        loops("a.wet", "type")


@pytest.mark.parametrize(
    ("value", "dtype"), [("de", pa.string()), (7, pa.int16()), (DAY, pa.date32()), ([1, 2], pa.list_(pa.int64()))]
)
def test_a_key_of_a_frames_map_is_a_column(value, dtype):
    maps = pa.array([[("k", value)], [("other", value)], None], pa.map_(pa.string(), dtype))
    stream = pa.table({"text": [LOOP] * 3, "m": maps}).to_reader(max_chunksize=1)
    found = loops(stream, "m.k")["m.k"]
    assert (found.to_pylist(), found.type) == ([value, None, None], dtype)


@pytest.mark.parametrize("name", ["m.", "numbered.z"])
def test_a_key_that_no_map_of_a_frame_could_have_is_refused(name):
    frame = pa.table(
        {
            "text": [LOOP],
            "m": pa.array([[("k", 1)]], pa.map_(pa.string(), pa.int64())),
            "numbered": pa.array([[(1, 1)]], pa.map_(pa.int64(), pa.int64())),
        }
    )
    with pytest.raises(GapsqlError, match="no such column"):
        loops(frame, name)


def test_a_late_record_keeps_its_own_value_against_its_folder():
    Path("lang=en").mkdir()
    records = [{"text": LOOP}] * 1000 + [{"text": LOOP, "lang": "de"}]
    Path("lang=en/a.jsonl").write_text("".join(json.dumps(record) + "\n" for record in records))
    assert gapsql.find("runs", "lang=en", min_length=9, columns="lang")["lang"].to_pylist() == ["en"] * 1000 + ["de"]


def test_a_name_may_end_in_a_bracket():
    write("a.csv", **{"price (usd)": [3]})
    assert gapsql.find("runs", "a.csv", min_length=9, columns="price (usd)")["price (usd)"].to_pylist() == [3]


def test_a_condition_that_leaves_no_dna_gives_no_rows():
    Path("a.fa").write_text(f">genome\n{random_dna(100)}\n")
    write("b.jsonl", id=["page"])
    assert not len(gapsql.find("hairpins", ["a.fa", "b.jsonl"], where="name = 'page'"))
