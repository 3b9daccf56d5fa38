"""What a load does, in both kinds of corpus."""

import json
from pathlib import Path
from unittest import mock

import duckdb
import pandas as pd
import polars as pl
import pyarrow.parquet as pq
import pytest
from support import KINDS, SAMPLE, SCORED, ask, contents

import gapsql
from gapsql import GapsqlError
from gapsql.corpus import protocol
from gapsql.corpus.database import store, tuning


def names(corpus):
    return [name for (name,) in ask(corpus, "SELECT name FROM documents ORDER BY doc_id")]


def test_tables_hold_the_functions_rows(corpus, fasta, small_batches):
    path = fasta("a.fa", 12)
    path.write_text(path.read_text() + ">soft masked\nacgtNNNNacgtacgt\n>empty\n")
    summary = gapsql.load(corpus, path, kinds=KINDS, alpha=3, min_length=3)
    assert names(corpus) == [*(f"a.fa-{i}" for i in range(12)), "soft", "empty"]
    assert ask(
        corpus, "SELECT source, length, alphabet, text, meta->>'description' FROM documents WHERE name = 'soft'"
    ) == [(str(path), 16, "dna", "acgtNNNNacgtacgt", "masked")]
    for kind in KINDS:
        bound = {"runs": ", min_length := 3", "subrepetitions": ""}.get(kind, ", alpha := 3")
        alphabet = "" if kind == "inverted_repeats" else ", alphabet := d.alphabet"
        expected = ask(corpus, f"SELECT doc_id, r.* FROM documents d, {kind}(d.text{bound}{alphabet}) r ORDER BY ALL")
        assert ask(corpus, f"FROM {kind} ORDER BY ALL") == expected
        assert summary.rows[kind] == len(expected) > 0


def test_imperfect_kinds_are_stored_like_the_others(corpus):
    gapsql.load(corpus, SAMPLE, kinds=SCORED, min_score=28, indel_penalty=5, min_copies="5/2")
    assert gapsql.load(corpus, SAMPLE, min_score=28).documents == 0
    for kind, bounds in zip(SCORED, ["", "", ", indel_penalty := 5, min_copies := 2.5"], strict=True):
        expected = ask(corpus, f"SELECT doc_id, r.* FROM documents d, {kind}(d.text, 28{bounds}) r ORDER BY ALL")
        assert ask(corpus, f"FROM {kind} ORDER BY ALL") == expected != []
        assert ask(corpus, "SELECT repeats FROM corpus_stats WHERE kind = ?", [kind]) == [(len(expected),)]


def test_a_data_frame_is_loaded_once(corpus):
    columns = {"id": ["a", "b"], "body": ["abab", "cdcdc"], "year": [1, 2]}
    for _ in range(2):
        gapsql.load(corpus, pd.DataFrame(columns))
    gapsql.load(corpus, [pl.DataFrame({"text": ["xx"]})])
    stored = ask(corpus, "SELECT name, text, meta->>'year' FROM documents ORDER BY doc_id")
    assert stored == [("a", "abab", "1"), ("b", "cdcdc", "2"), ("frame:1", "xx", None)]
    with pytest.raises(gapsql.GapsqlError, match="the data frame"):
        gapsql.load(corpus, pd.DataFrame({"n": [1]}))


def test_other_programs_read_it(corpus):
    gapsql.load(corpus, SAMPLE, alpha=3)
    ((runs,),) = ask(corpus, "SELECT count(*) FROM runs")
    if corpus.endswith("/"):
        assert len(pq.read_table(corpus + "runs")) == runs
        assert pq.read_table(corpus + "corpus_settings")["format_version"].to_pylist() == [2, 2, 2]
        return
    with duckdb.connect(corpus) as plain:
        assert plain.execute("SELECT repeats FROM corpus_stats WHERE kind = 'runs'").fetchall() == [(runs,)]
        comment = "SELECT comment FROM duckdb_tables() WHERE table_name = 'gapped_repeats'"
        assert "alpha := 3" in plain.execute(comment).fetchall()[0][0]


def test_views(corpus, tmp_path):
    for name, text in {"a.txt": "aaabab", "b.txt": "xyz", "c.txt": ""}.items():
        (tmp_path / name).write_text(text)
    gapsql.load(corpus, f"{tmp_path}/*.txt", kinds="runs")
    assert ask(corpus, "SELECT * EXCLUDE doc_id FROM document_stats ORDER BY doc_id") == [
        ("a.txt", 6, "runs", 2, 2000 / 6, 4, 3.0),
        ("b.txt", 3, "runs", 0, 0.0, None, None),
        ("c.txt", 0, "runs", 0, None, None, None),
    ]
    assert ask(corpus, "FROM corpus_stats") == [("runs", 3, 9, 2, 2000 / 9, 4, 3.0)]
    assert ask(corpus, "FROM period_histogram ORDER BY period") == [("runs", 1, 1), ("runs", 2, 1)]


def test_words_and_mixed_alphabets(corpus, fasta, tmp_path):
    (book := tmp_path / "book.txt").write_text("So so, said he.")
    gapsql.load(corpus, [fasta("a.fa", 1), book, fasta("b.fa", 1)])
    assert ask(corpus, "SELECT alphabet, length FROM documents ORDER BY doc_id") == [
        ("dna", 300),
        ("text", 15),
        ("dna", 300),
    ]
    assert gapsql.load(corpus, book, alphabet="words").files == {"replaced": 1}
    query = "SELECT d.length, unit, end_pos FROM documents d JOIN runs USING (doc_id) WHERE name = 'book.txt'"
    assert ask(corpus, query) == [(4, "So", 5)]


def test_the_same_content_adds_nothing(corpus, fasta):
    one, other = fasta("a.fa"), fasta("b.fa", seed=1)
    gapsql.load(corpus, [one, other])
    before = contents(corpus)
    assert gapsql.load(corpus, [other, one]).files == {"unchanged": 2}
    assert contents(corpus) == before
    moved = one.rename(one.with_name("moved.fa"))
    assert gapsql.load(corpus, moved).files == {"moved": 1}
    assert contents(corpus)["runs"] == before["runs"]
    assert ask(corpus, "SELECT DISTINCT source FROM documents ORDER BY 1") == [(str(other),), (str(moved),)]
    one.write_bytes(moved.read_bytes())
    assert gapsql.load(corpus, one).documents == 3  # a copy is another file


def test_a_file_moved_onto_another(corpus, fasta):
    one, other = fasta("a.fa", 1), fasta("b.fa", 2, seed=1)
    gapsql.load(corpus, [one, other])
    gapsql.load(corpus, one.replace(other))
    assert ask(corpus, "SELECT name, source FROM documents") == [("a.fa-0", str(other))]


@pytest.mark.parametrize("records", [1, 20])
def test_new_content_replaces(corpus, fasta, small_batches, records):
    paths = [fasta("a.fa", records), fasta("b.fa", 1, seed=1)]
    gapsql.load(corpus, paths)
    kept = ask(corpus, "SELECT doc_id FROM documents WHERE name = 'b.fa-0'")
    gapsql.load(corpus, fasta("a.fa", records + 1, seed=2))
    gapsql.load(clean := corpus.replace("/c", "/clean"), paths)
    assert contents(corpus, ids=False) == contents(clean, ids=False)
    assert ask(corpus, "SELECT doc_id FROM documents WHERE name = 'b.fa-0'") == kept


@pytest.mark.parametrize("records", [1, 20])
def test_a_broken_file_changes_nothing_and_stops_nothing(corpus, fasta, small_batches, records):
    known = fasta("a.fa", records)
    gapsql.load(corpus, known)
    before = contents(corpus, ids=False)
    for path in (fasta("a.fa", records, seed=1), fasta("b.fa", records)):
        path.write_text(path.read_text() + ">bad\nAC<GT\n")
    good = fasta("c.fa", 1)
    with pytest.raises(GapsqlError, match=r"(?s)3 inputs.*missing.fa.*'bad'.*'bad'"):
        gapsql.load(corpus, [known.with_name("missing.fa"), known.parent], alphabet="dna")
    after = contents(corpus, ids=False)
    assert {table: [row for row in rows if row[0] != str(good)] for table, rows in after.items()} == before
    assert names(corpus)[-1] == "c.fa-0"


def test_bounds_belong_to_the_corpus(corpus, fasta):
    gapsql.load(corpus, fasta("a.fa"), alpha="7/3", min_copy_length=2)
    gapsql.load(corpus, fasta("b.fa"), min_copy_length=2)
    gapsql.load(corpus, fasta("c.fa"))
    assert ask(corpus, "SELECT min(copy_length), max(period / copy_length) FROM gapped_repeats") == [(2, 7 / 3)]
    before = contents(corpus)
    for other in ({"alpha": 3}, {"max_gap": 9}, {"kinds": "runs"}):
        with pytest.raises(GapsqlError, match=r"(?s)alpha := '7/3'.*asks for.*reindex=True"):
            gapsql.load(corpus, fasta("d.fa"), **other)
    assert contents(corpus) == before


@pytest.mark.parametrize(
    "bounds",
    [
        {"max_gap": 0},
        {"max_period": 9},
        {"max_gap": float("inf"), "min_copy_length": 9},
        {"overlapping": True, "alpha": 1 / 3},
    ],
)
def test_any_bounds_come_back_from_the_corpus(corpus, fasta, bounds):
    gapsql.load(corpus, fasta("a.fa"), **bounds)
    assert (
        gapsql.load(corpus, fasta("b.fa")).files == gapsql.load(corpus, fasta("c.fa"), **bounds).files == {"loaded": 1}
    )


def test_reindex_uses_the_stored_texts(corpus, fasta, small_batches):
    path, wanted = fasta("a.fa", 9), {"kinds": "runs,inverted_repeats", "max_gap": 9}
    gapsql.load(clean := corpus.replace("/c", "/clean"), path, **wanted)
    gapsql.load(corpus, path)
    path.unlink()
    gapsql.load(corpus, reindex=True, **wanted)
    assert contents(corpus) == contents(clean)
    with pytest.raises(duckdb.CatalogException):
        ask(corpus, "FROM gapped_repeats")


def test_inverted_repeats_need_dna(corpus, tmp_path):
    (book := tmp_path / "book.txt").write_text("A TATTY CAT")
    with pytest.raises(GapsqlError, match="inverted_repeats are found in DNA"):
        gapsql.load(corpus, book, kinds="inverted_repeats")
    gapsql.load(corpus, book, kinds="runs")  # an empty corpus is bound to nothing
    with pytest.raises(GapsqlError, match="inverted_repeats are found in DNA"):
        gapsql.load(corpus, kinds="inverted_repeats", reindex=True)
    assert ask(corpus, "SELECT unit FROM runs") == [("T",)]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alpha": 1}, "alpha must be"),
        ({"alfa": 3}, "alfa is not a bound"),
        ({"input_format": "fasta"}, "Pass format='fasta'"),
        ({"kinds": "runs", "delta": 0.3}, "delta applies to none"),
        ({"kinds": "squares"}, "no kind"),
        ({"encoding": "klingon"}, "encoding must be"),
        ({"paths": "nowhere.fa"}, "No such file"),
    ],
)
def test_a_mistake_creates_no_corpus(corpus, options, message):
    with pytest.raises(GapsqlError, match=message):
        gapsql.load(corpus, **{"paths": SAMPLE, **options})
    assert not Path(corpus).exists()


def test_skipped_input_is_counted(corpus, tmp_path):
    (tmp_path / "rows.jsonl").write_text('{"text": "aa"}\n{"text": null}\n{}\n')
    (tmp_path / "image.png").write_bytes(b"\x89PNG\r\n\x1a\n\0\0")
    gapsql.load(corpus, tmp_path)
    skipped = gapsql.load(corpus, tmp_path, reindex=True).skipped
    assert skipped["corpus file"] >= 1 and skipped["binary file"] == 1
    assert names(corpus) == ["rows.jsonl:1"]
    assert gapsql.load(corpus.replace("/c", "/d"), tmp_path / "rows.jsonl").skipped == {"row without a text": 2}


def test_users_own_tables(tmp_path):
    for name, table in (("welcome", "notes"), ("refused", "Runs")):
        with duckdb.connect(tmp_path / name) as con:
            con.execute(f"CREATE TABLE {table} AS SELECT 42")
    gapsql.load(tmp_path / "welcome", SAMPLE)
    with pytest.raises(GapsqlError, match="of its own named 'Runs'"):
        gapsql.load(tmp_path / "refused", SAMPLE, reindex=True)
    assert ask(tmp_path / "welcome", "FROM notes") == ask(tmp_path / "refused", "FROM Runs") == [(42,)]


def test_what_is_no_corpus_is_left_alone(tmp_path):
    (table := tmp_path / "table.csv").write_text("text\naa\n")
    for wrong in (table, tmp_path):
        with pytest.raises(GapsqlError, match="is not a corpus"):
            gapsql.load(wrong, SAMPLE)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["text\naa\n"]


def test_a_newer_format_is_refused(corpus, fasta):
    gapsql.load(corpus, fasta("a.fa"))
    if corpus.endswith("/"):
        manifest = Path(corpus, "corpus.json")
        manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"format_version": 4}))
    else:
        with duckdb.connect(corpus) as con:
            con.execute("UPDATE corpus_settings SET format_version = 4")
    with pytest.raises(GapsqlError, match="newer corpus format 4"):
        gapsql.load(corpus, fasta("b.fa"))


def test_a_replacement_too_large_for_one_transaction(tmp_path, fasta, small_batches):
    corpus, commit = tmp_path / "c.duckdb", store.DatabaseStore.commit
    gapsql.load(corpus, fasta("a.fa", 12, 400))
    before, path = contents(corpus), fasta("a.fa", 13, 400, seed=1)
    sound = path.read_text()

    def failing_at_the_end(self, revision):
        if revision.entries[-1].complete:
            raise OSError("no space")
        commit(self, revision)

    with mock.patch.object(protocol, "MAX_UNCOMMITTED", 1000):
        path.write_text(sound + ">broken\nAC1\n")
        with pytest.raises(GapsqlError, match="broken"):
            gapsql.load(corpus, path)
        assert contents(corpus) == before
        path.write_text(sound)
        with mock.patch.object(store.DatabaseStore, "commit", failing_at_the_end), pytest.raises(GapsqlError):
            gapsql.load(corpus, path)
        assert ask(corpus, "SELECT documents, complete FROM corpus_files") == [(12, False)]
        assert gapsql.load(corpus, path).documents == 1
    gapsql.load(tmp_path / "clean.duckdb", path)
    assert contents(corpus, ids=False) == contents(tmp_path / "clean.duckdb", ids=False)


@pytest.mark.parametrize(("max_merged", "expected"), [(0, 4), (20_000, 1)])
def test_only_a_small_corpus_has_its_texts_written_again(tmp_path, fasta, max_merged, expected):
    with mock.patch.object(tuning, "MAX_MERGED", max_merged):
        for number in range(4):
            gapsql.load(tmp_path / "c.duckdb", fasta(f"{number}.fa", 1, 5000))
    groups = "SELECT count(DISTINCT row_group_id) FROM pragma_storage_info('documents')"
    assert ask(tmp_path / "c.duckdb", groups) == [(expected,)]


def test_texts_alone_are_stored_searched_and_given_kinds_later(corpus, fasta):
    gapsql.load(corpus, first := fasta("a.fa"), kinds="none")
    gapsql.load(corpus, second := fasta("b.fa", 2))
    assert ask(corpus, "SELECT kind, format_version FROM corpus_settings") == [("none", 3)]
    assert ask(corpus, "SELECT documents > 1, repeats FROM corpus_stats") == [(True, 0)]
    assert gapsql.find("runs", corpus).drop_columns("doc_id") == gapsql.find("runs", [first, second]).drop_columns(
        "doc_id"
    )
    with pytest.raises(GapsqlError, match="alpha applies to none"):
        gapsql.load(corpus, first, alpha=3)
    gapsql.load(corpus, kinds="runs", reindex=True)
    assert ask(corpus, "SELECT count(*) FROM runs") == [(len(gapsql.find("runs", corpus)),)]
    assert ask(corpus, "SELECT kind, format_version FROM corpus_settings") == [("runs", 2)]
    gapsql.load(corpus, kinds="none", reindex=True)
    assert ask(corpus, "FROM information_schema.tables WHERE table_name = 'runs'") == []
