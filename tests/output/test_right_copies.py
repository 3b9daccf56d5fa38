"""GFF3 that is written slice by slice has the same lines as GFF3 that is sorted all at once."""

import duckdb
import pyarrow as pa
import pytest
from support import built_word, random_dna

import gapsql
from gapsql import searches
from gapsql.output import right_copies, tracks

WITH_COPIES = [name for name, search in searches.PUBLIC.items() if search.has("right_start_pos")]
OPTIONS = {
    "gapped_repeats": {"min_copy_length": 5, "alpha": "inf", "overlapping": True},
    "approximate_repeats": {"min_score": 12},
    "approximate_inverted_repeats": {"min_score": 12},
}


def gff3(name, tables, in_order):
    with duckdb.connect() as connection:
        track = tracks.Track("gff3", searches.named(name).track, in_order)
        return b"".join(tracks.lines(connection, map(connection.from_arrow, tables), track)).decode()


def rows_of(name, path, **options):
    return gapsql.find(name, path, **options).drop_columns(["doc_id", "source"])


@pytest.mark.parametrize("name", WITH_COPIES)
def test_slices_change_no_line(name, tmp_path, monkeypatch):
    texts = {"z": built_word(1, 200, "ACGT"), "empty": "N", "a": random_dna(150), "m": "N" * 300 + random_dna(80)}
    (tmp_path / "a.fa").write_text("".join(f">{key}\n{text}\n" for key, text in texts.items()))
    rows = rows_of(name, tmp_path / "a.fa", **OPTIONS.get(name, {}))
    assert len(rows) > 20
    monkeypatch.setattr(right_copies, "SLICE_ROWS", len(rows) // 12)
    third = len(rows) // 3
    parts = [rows[:1], rows[1:third], rows[:0], rows[third:]]
    assert gff3(name, parts, in_order=True) == gff3(name, [rows], in_order=False)


def test_the_rows_of_one_start_are_numbered_by_period_across_slices(monkeypatch):
    rows = gapsql.gapped_repeats("abxabyabzab", alpha="inf").sort_by(
        [("start_pos", "ascending"), ("period", "descending")]
    )
    rows = rows.append_column("name", pa.repeat("s", len(rows)))
    monkeypatch.setattr(right_copies, "SLICE_ROWS", 1)
    assert gff3("gapped_repeats", [rows], in_order=True) == gff3("gapped_repeats", [rows], in_order=False)


def test_documents_of_the_same_name_follow_each_other(tmp_path):
    (tmp_path / "a.fa").write_text(">s\nNNNNACGNNACG\n>s\nACGNNNACG\n")
    lines = gff3("gapped_repeats", [rows_of("gapped_repeats", tmp_path / "a.fa")], in_order=True).splitlines()
    assert [int(line.split("\t")[3]) for line in lines[1:]] == [5, 5, 10, 1, 1, 7]


def test_no_rows_give_the_header_alone(tmp_path):
    (tmp_path / "a.fa").write_text(">s\nACGT\n")
    assert gff3("gapped_repeats", [rows_of("gapped_repeats", tmp_path / "a.fa")], in_order=True) == "##gff-version 3\n"
