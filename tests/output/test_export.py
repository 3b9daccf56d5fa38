"""Exports and tracks, checked with bedtools and GenomeTools."""

import csv
import os
import shutil
import subprocess
from types import SimpleNamespace
from urllib.parse import unquote

import duckdb
import pyarrow.parquet as pq
import pytest
from support import KINDS, SAMPLE, ask, cli

import gapsql
from gapsql.core.columns import END_POS, INTEGER, NAME, START_POS, Column
from gapsql.core.search import Function, Search, TrackStyle
from gapsql.output import export
from gapsql.output.guessed_style import guessed_style
from gapsql.output.targets import Target
from gapsql.searches import ALL


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    path = f"{tmp_path_factory.mktemp('export')}/c/"
    gapsql.load(path, SAMPLE, kinds=KINDS, min_copy_length=4, min_length=8, overlapping=True)
    return path


@pytest.mark.parametrize("kind", KINDS)
def test_bedtools_gives_back_the_letters(corpus, tmp_path, tool, kind):
    cli("export", corpus, kind, "-o", tmp_path / "r.bed", "--where", "period > 1")
    command = [tool("bedtools"), "getfasta", "-fi", shutil.copy(SAMPLE, tmp_path), "-bed", tmp_path / "r.bed", "-tab"]
    output = subprocess.check_output(command + ["-split"] * (kind != "runs"), text=True)
    letters = "text[start_pos:end_pos]"
    if kind != "runs":
        letters = f"if(gap_length < 0, {letters}, copy_text || text[right_start_pos:end_pos])"
    query = f"SELECT {letters} FROM {kind} JOIN documents USING (doc_id) WHERE period > 1"
    query += " ORDER BY start_pos, period, end_pos"
    assert [(line.split("\t")[1],) for line in output.splitlines()] == ask(corpus, query) != []


@pytest.mark.parametrize("kind", KINDS)
def test_genometools_accepts_the_gff3(corpus, nasty, tmp_path, tool, kind):
    sources = [corpus, nasty[0]] if kind in KINDS[:3] else [corpus]  # the nasty corpus stores the default kinds
    for source in sources:
        cli("export", source, kind, "-o", tmp_path / "r.gff3")
        done = subprocess.run(
            [tool("gt"), "gff3validator", "-typecheck", "so", tmp_path / "r.gff3"], capture_output=True, text=True
        )
        assert (done.stdout, done.stderr) == ("input is valid GFF3\n", "")
        features = [line for line in (tmp_path / "r.gff3").read_text().splitlines() if "kind=" in line]
        assert [(len(features),)] == ask(source, f"SELECT count(*) FROM {kind}")


def test_text_stays_text(nasty, tmp_path):
    corpus, copy = nasty
    for ending in ("bed", "gff3", "csv", "parquet"):
        cli("export", corpus, "runs", "-o", tmp_path / f"r.{ending}", "--where", "period > 20")
    bed, gff3 = (
        [line.split("\t") for line in (tmp_path / f"r.{ending}").read_text().splitlines()] for ending in ("bed", "gff3")
    )
    assert [(unquote(row[0]), len(row)) for row in bed] == [(copy, 6), ("#two words", 6)]
    assert [(unquote(row[0]), unquote(row[8].split(";")[-1])) for row in gff3[3:]] == [
        (copy, f"unit={copy}"),
        ("#two words", f"unit={copy}"),
    ]
    with (tmp_path / "r.csv").open(newline="") as file:
        assert [row["unit"] for row in csv.DictReader(file)] == ["'" + copy] * 2
    assert pq.read_table(tmp_path / "r.parquet")["unit"].to_pylist() == [copy] * 2


@pytest.mark.parametrize(
    ("table", "name", "where", "message"),
    [
        ("runs", "r.bed", "if(start_pos > 90000, error('late'), true)", "late"),
        ("runs", "r.parquet", "nope > 1", "nope"),
        ("runs", "r.csv", "true; DROP TABLE runs", "Error"),
        ("documents", "r.bed", "true", "no table 'documents' to export as bed"),
        ("runs", "r.xyz", "true", "End it in .bed"),
    ],
)
def test_a_failed_export_leaves_the_old_file(corpus, tmp_path, table, name, where, message):
    (tmp_path / name).write_text("old")
    assert message in cli("export", corpus, table, "-o", tmp_path / name, "--where", where, check=False).stderr
    assert (os.listdir(tmp_path), (tmp_path / name).read_text()) == ([name], "old")


def test_labels_copies_names_and_masks(tmp_path):
    (tmp_path / "g.fa").write_text(">chr\nnGATTACANNNGATTACAn\n")
    cli("load", "c.duckdb", "g.fa", "--min-copy-length", 7, cwd=tmp_path)

    def exported(name, *options):
        """Export the gapped repeats to a file, and return the fields of each line that is no comment."""
        cli(
            "export", "c.duckdb", "gapped_repeats", "-o", name, "--where", "source LIKE '%g.fa'", *options, cwd=tmp_path
        )
        return [line.split("\t") for line in (tmp_path / name).read_text().splitlines() if line[0] != "#"]

    assert exported("r.bed")[0][3] == "gapped_repeats_period_10"
    assert exported("r.bed", "--label", "copy_text || ' twice'")[0][3] == "GATTACA%20twice"
    assert [(*row[3:5], row[8][:12]) for row in exported("r.gff3")] == [
        ("2", "18", "ID=repeat1;k"),
        ("2", "8", "Parent=repea"),
        ("12", "18", "Parent=repea"),
    ]
    assert [row[-1] for row in exported("r.tsv")] == ["name", "chr"]
    assert exported("r.fa") == [[">chr"], ["NgattacaNNNgattacaN"]]


def test_any_rows_as_a_track():
    rows = "FROM (VALUES ('z', 7, 9, '-'), ('a', 1, 1, 'x;'), ('z', {}, 3, NULL)) t(Name, start_pos, end_pos, strand)"
    assert cli("query", ":memory:", rows.format(2), "--format", "bed").stdout.splitlines() == [
        "z\t1\t3\tlength_2\t0\t.",
        "z\t6\t9\tlength_3\t0\t-",
        "a\t0\t1\tlength_1\t0\t.",
    ]
    assert cli("query", ":memory:", rows.format(2), "--format", "gff3").stdout.endswith("Name=length_1;strand=x%3B\n")
    for start in ("0", "4", "NULL"):
        assert "positions from 1" in cli("query", ":memory:", rows.format(start), "--format", "bed", check=False).stderr


@pytest.mark.parametrize(("label", "expected"), [("concat('of_', \"order\")", "of_7"), ("unstored", "table")])
def test_a_kind_needs_no_period_and_may_have_keywords_for_names(tmp_path, monkeypatch, label, expected):
    columns = (NAME, START_POS, END_POS, Column("order", INTEGER, ""), Column("unstored", INTEGER, "", False))
    style = TrackStyle("sequence_motif", label)
    kind = Search("table", "", "", (), columns, iter, function=Function.TEXT, track=style, is_storable=True)
    monkeypatch.setattr(export, "KINDS", {"table": kind})
    connection = duckdb.connect()
    connection.execute("""
        CREATE TABLE documents AS
        SELECT 1 AS doc_id, 'chr' AS name, 'g.fa' AS source, 4 AS length, 'dna' AS alphabet, 'ACGT' AS text;
        CREATE TABLE "table" AS SELECT 1 AS doc_id, 2 AS start_pos, 3 AS end_pos, 7 AS "order";
    """)

    def last_line(format):
        target = Target(format, tmp_path / format)
        export.export(connection, SimpleNamespace(kinds=["table"]), "table", target, None, None)
        return target.path.read_text().splitlines()[-1]

    assert last_line("bed") == f"chr\t1\t3\t{expected}\t0\t."
    assert last_line("gff3") == f"chr\tgapsql\tsequence_motif\t2\t3\t.\t.\t.\tName={expected};kind=table;order=7"
    assert last_line("csv") == "1,2,3,7,chr"


@pytest.mark.parametrize("search", [search for search in ALL.values() if search.track], ids=lambda search: search.name)
def test_the_guess_from_a_searchs_columns_is_its_own_style(search):
    guess = guessed_style({column.name for column in search.columns})
    if search.mirror:  # no column says how the right copy is read
        assert guess.gff3_type == "repeat_region"
    else:
        assert guess == search.track
