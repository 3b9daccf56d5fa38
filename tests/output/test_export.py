import csv
import os
import shutil
import subprocess
from urllib.parse import unquote

import pyarrow.parquet as pq
import pytest
from support import KINDS, SAMPLE, ask, cli

import gapsql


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
    for source in (corpus, nasty[0])[: 1 + (kind in KINDS[:3])]:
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
