import csv
import io
import json
import os
import subprocess
from dataclasses import replace
from itertools import groupby

import pyarrow.parquet as pq
import pytest
from support import KINDS, ROOT, SAMPLE, SCORED, cli, mirror, random_dna, tuples
from xopen import xopen

import gapsql
from gapsql import searches
from gapsql.core.search import Rows
from gapsql.documents.batch import joined

PAGES = ROOT / "samples" / "pages.jsonl"
TWO = f">a first\nGG{'CA' * 10}GGn\n>b\nGG{'ct' * 10}CGG\n>empty\n"
GENOME = "".join(SAMPLE.read_text().splitlines()[1:])
SMALL_PARTS = "from gapsql.extension import where; where.PART_BYTES = 1\n"
"from gapsql.engine.exact import plan; plan.MAX_BLOCK = 16384"


def found(*arguments, **options):
    return json.loads(cli("find", *arguments, "--format", "json", **options).stdout)


@pytest.mark.parametrize("kind", KINDS + SCORED)
def test_a_kind_gives_the_functions_rows(kind, tmp_path):
    bounds = {"min_score": 26} if kind in SCORED else {}
    cli("find", kind, SAMPLE, *["--min-score", 26] * (kind in SCORED), "-o", tmp_path / "r.parquet", setup=SMALL_PARTS)
    rows = pq.read_table(tmp_path / "r.parquet")
    assert rows.column_names[0] == "name" and set(rows["name"].to_pylist()) == {"NC_008253.1:900001-1000000"}
    called = getattr(gapsql, kind)(GENOME, **bounds)
    assert rows.column_names[1:] == called.column_names + ["motif"] * (kind == "tandem_repeats")
    assert tuples(rows.select(called.column_names)) == tuples(called)


@pytest.mark.parametrize("store", ["c.duckdb", "c/"])
def test_files_pipes_and_corpora_mix(tmp_path, store):
    (tmp_path / "two.fa").write_text(TWO)
    cli("load", store, "two.fa", "--kinds", "gapped_repeats", cwd=tmp_path)
    for name, bounds in (("runs", ["--min-length", 20]), ("microsatellite_loci", [])):
        rows = found(name, store.rstrip("/"), "-", "two.fa", *bounds, cwd=tmp_path, input=TWO)
        assert [(row["name"], row["start_pos"], row["unit"]) for row in rows] == [("a", 3, "CA"), ("b", 3, "CT")] * 3
    assert len(found("microsatellite_loci", store, "--where", "unit = 'CT'", cwd=tmp_path)) == 1
    assert found("runs", "two.fa", "--where", "source LIKE '%.gb'", cwd=tmp_path) == []


def test_no_rows_still_have_a_header():
    assert cli("find", "runs", "-", "--format", "csv", input="abc").stdout.startswith("name,start_pos,")


def test_functions(tmp_path):
    rows = found("duplicate_spans", PAGES, "--against", ROOT / "samples" / "benchmark.jsonl", "--min-length", 30)
    assert [row["name"] for row in rows] == ["quiz"]
    assert [row["name"] for row in found("duplicate_share", PAGES, "--where", "duplicate_share > 0.5")] == ["spam"]
    copy = random_dna(80)
    (row,) = found("shared_repeats", "-", "--set", "both_strands=true", input=f">x\n{copy}\n>y\nN{mirror(copy)}\n")
    assert (row["name"], row["other_name"], row["other_start_pos"], row["strand"]) == ("x", "y", 2, "-")


def test_a_recipe_takes_bounds_as_variables_and_may_need_stored_repeats(tmp_path):
    assert [row["unit"] for row in found("microsatellites", "-", "--min-length", 21, input=TWO)] == ["AG"]
    (tmp_path / "f.bed").write_text("b\t0\t5\tf\n")
    rows = found("bed_overlaps", "-", "--set", "bed=f.bed", "--min-length", 20, input=TWO, cwd=tmp_path)
    assert [(row["name"], row["overlap"]) for row in rows if row["kind"] == "runs"] == [("b", 3)]


@pytest.mark.parametrize("ending", ["gz", "zst", "xz", "bz2"])
def test_an_ending_compresses(tmp_path, ending):
    cli("find", "runs", "-", "--min-length", 20, "-o", path := tmp_path / f"r.csv.{ending}", input=TWO)
    with xopen(path, format=ending) as file:
        assert [row["name"] for row in csv.DictReader(io.StringIO(file.read()))] == ["a", "b"]


def test_labels_say_what_a_feature_is():
    bed = cli("find", "runs", "-", "--min-length", 20, "--format", "bed", input=TWO).stdout
    assert bed == "a\t2\t22\t(CA)10\t0\t.\nb\t2\t23\t(CT)10.5\t0\t.\n"


@pytest.mark.parametrize("name", ["gapped_repeats", "inverted_repeats", "tandem_repeats", "hairpins", "crispr_arrays"])
def test_tabix_and_genometools_take_the_tracks(tmp_path, tool, name):
    bounds = ["--min-copy-length", 8, "--max-gap", 300] * (name in KINDS)
    rows = found(name, SAMPLE, *bounds)
    for format, preset in (("bed", "bed"), ("gff3", "gff")):
        cli("find", name, SAMPLE, *bounds, "-o", path := tmp_path / f"r.{format}.gz", setup=SMALL_PARTS)
        subprocess.run([tool("tabix"), "-p", preset, path], check=True)
        lines = subprocess.check_output([tool("tabix"), path, "."], text=True).splitlines()
        assert len([line for line in lines if "Parent=" not in line]) == len(rows) > 0
    done = subprocess.run([tool("gt"), "gff3validator", "-typecheck", "so", path], capture_output=True, text=True)
    assert done.stdout == "input is valid GFF3\n", done.stderr


@pytest.mark.parametrize("name", [["runs", "--min-length", 20], ["microsatellite_loci", "--where", "name = 'a'"]])
def test_masked_fasta(name):
    b = "GG" + "ct" * 10 + "cGG" if name[0] == "runs" else "GG" + "CT" * 10 + "CGG"
    assert (
        cli("find", *name, "-", "--format", "fasta", input=TWO).stdout
        == f">a first\nGG{'ca' * 10}GGN\n>b\n{b}\n>empty\n"
    )


def test_names_that_tools_would_trip_on_are_told():
    for names, warning in ((["track1"], "bedtools"), (["x", "x"], "Several documents"), (["#1"], "percent-encoded")):
        fasta = "".join(f">{name}\nACACAC\n" for name in names)
        assert warning in cli("find", "runs", "-", "--format", "bed", input=fasta).stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([SAMPLE, "runs"], "The name comes first"),
        (["runs"], "Name the files"),
        (["runs", SAMPLE, "missing.fa"], "missing.fa: No such file"),
        (["runs", SAMPLE, "--alpha", 3], "runs takes no --alpha"),
        (["runs", SAMPLE, "--min-length", 0], "--min-length must be"),
        (["hairpins", SAMPLE, "--set", "stem=3"], "It takes --min-stem"),
        (["inverted_repeats", PAGES], "needs DNA, and this is text. If it is DNA, set --alphabet"),
        (["runs", PAGES, "--input-format", "fasta"], "pass --input-format text"),
        (["runs", PAGES, "--format", "fasta"], "FASTA is for sequences"),
        (["microsatellites", SAMPLE, "--format", "bed"], "have no name"),
        (["runs", SAMPLE, "--where", "nope > 1"], "nope"),
    ],
)
def test_mistakes_get_a_message_and_leave_nothing(tmp_path, arguments, message):
    assert message in cli("find", *arguments, "-o", "out.csv", cwd=tmp_path, check=False).stderr
    assert os.listdir(tmp_path) == []


def test_it_never_writes_over_its_input(tmp_path):
    (path := tmp_path / "two.fa").write_text(TWO)
    assert "among the inputs" in cli("find", "runs", path, "-o", path, check=False).stderr
    assert path.read_text() == TWO


def test_version():
    assert cli("--version").stdout == f"gapsql {gapsql.__version__}\n"


@pytest.mark.parametrize("command", [["find", "duplicate_spans"], ["dedup", "-o", "clean"]])
def test_a_benchmark_has_its_own_column_and_its_short_texts_are_told(tmp_path, command):
    question = "which river runs through the old town of Bern"
    (tmp_path / "pages.jsonl").write_text(json.dumps({"body": f"Quiz: {question}?", "url": "u"}))
    (tmp_path / "quiz.jsonl").write_text("\n".join(json.dumps({"q": q, "a": q}) for q in (question, "why not")))
    arguments = *command, "pages.jsonl", "--text-column", "body", "--alphabet", "words", "--against", "quiz.jsonl"
    assert "--against-column" in cli(*arguments, cwd=tmp_path, check=False).stderr
    assert "2 are shorter than 50 words" in cli(*arguments, "--against-column", "q", cwd=tmp_path).stderr
    done = cli(*arguments, "--against-column", "q", "--min-length", "9", cwd=tmp_path)
    assert "1 is shorter than 9 words" in done.stderr
    assert "1 duplicate span" in done.stderr or len(done.stdout.splitlines()) == 3


def test_strands_stay_signs_in_csv_and_the_other_strand_is_offered():
    copy = random_dna(60)
    fasta = f">a\n{copy}\n>b\n{copy}N{mirror(copy)}\n"
    assert "--both-strands" in cli("find", "shared_repeats", "-", input=fasta).stderr
    rows = cli("find", "shared_repeats", "-", "--both-strands", "--format", "csv", input=fasta).stdout
    assert [row["strand"] for row in csv.DictReader(io.StringIO(rows))] == ["+", "-"]


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        (["find", "hairpins", SAMPLE, "--flank", "9"], "hairpins takes no --flank"),
        (["find", "runs", SAMPLE, "--flunk", "9"], "No such option"),
        (["query", ":memory:", "FROM tandem_repeats"], "--kinds tandem_repeats"),
        (["query", ":memory:", "--recipe", "hairpins"], "gapsql load"),
        (["report", "missing.fa", "-o", "r.html"], "Error: missing.fa: No such file or directory.\n"),
    ],
)
def test_a_newcomers_mistakes_get_advice(tmp_path, arguments, advice):
    assert advice in cli(*arguments, cwd=tmp_path, check=False).stderr


def test_namesakes_are_told_apart_and_masked_apart(tmp_path):
    (tmp_path / "A.fa").write_text(f">contig_1\nGG{'CA' * 10}GG\n")
    (tmp_path / "B.fa").write_text(f">contig_1\n{(plain := random_dna(30))}\n")
    cli("load", "c.duckdb", "A.fa", "B.fa", cwd=tmp_path)
    named = "SELECT name, {} 3 AS start_pos, 22 AS end_pos FROM documents WHERE doc_id = 1"
    for command in (
        ["find", "microsatellite_loci", "A.fa", "B.fa"],
        ["find", "runs", "c.duckdb", "--min-length", 20],
        ["query", "c.duckdb", "--recipe", "microsatellite_loci"],
        ["query", "c.duckdb", named.format("source,")],
    ):
        assert cli(*command, "--format", "fasta", cwd=tmp_path).stdout.split()[1::2] == [f"GG{'ca' * 10}GG", plain]
        (row,) = json.loads(cli(*command, "--format", "json", cwd=tmp_path).stdout)
        assert row["source"] == str(tmp_path / "A.fa")
    refusal = cli("query", "c.duckdb", named.format(""), "--format", "fasta", cwd=tmp_path, check=False).stderr
    assert "Select doc_id too" in refusal


@pytest.mark.parametrize(
    "command",
    [
        ["find", "bed_overlaps", SAMPLE, "--set", "bed=own.txt"],
        ["find", "runs", "-"],
        ["find", "duplicate_spans", SAMPLE, "--against", "own.txt"],
        ["report", "own.txt"],
        ["query", ":memory:"],
        ["query", ":memory:", "--file", "own.txt"],
        ["query", ":memory:", "FROM find('runs', 'own.txt')"],
        ["query", ":memory:", "FROM read_documents('*.txt')"],
    ],
)
def test_no_input_of_any_kind_is_written_over(tmp_path, command):
    (tmp_path / "own.txt").write_text("SELECT 1")
    from_file = "import os; os.dup2(os.open('own.txt', os.O_RDONLY), 0)"
    assert "among the inputs" in cli(*command, "-o", "own.txt", cwd=tmp_path, setup=from_file, check=False).stderr
    assert (tmp_path / "own.txt").read_text() == "SELECT 1"


@pytest.mark.parametrize("condition", ["period > 1 length", "period > 1 AS x", "true) OR (true", "true; SELECT 1"])
def test_a_condition_is_one_expression(condition):
    assert not cli("find", "runs", "-", "--where", condition, input="aa", check=False).stdout
    with pytest.raises(gapsql.GapsqlError):
        gapsql.find("runs", SAMPLE, where=condition)


def test_a_condition_may_use_gapsqls_functions_and_end_in_a_comment():
    condition = "canonical_unit(unit, true) = 'AG' AND doc_id IN (SELECT 2) -- both strands"
    assert [row["unit"] for row in found("runs", "-", "--where", condition, input=TWO)] == ["CT"]


def test_a_table_rounds_and_the_other_formats_do_not():
    query = "query", ":memory:", "SELECT unnest([2 / 3, 1234.5, 1 / 30000, 0]) AS x"
    assert cli(*query).stdout.split()[2:] == ["0.667", "1234.5", "3.33e-05", "0.0"]
    assert str(2 / 3) in cli(*query, "--format", "tsv").stdout


def test_sequences_count_characters(tmp_path):
    (tmp_path / "p.csv").write_text(f"id,sequence\na,5′-GGTGGTGTC{'CA' * 8}GGT\nb,5′{'CA' * 8}G′\n")
    options = "--text-column", "sequence", "--alphabet", "dna", "--format", "sequences", "--margin", 2
    lines = cli("find", "microsatellite_loci", tmp_path / "p.csv", *options).stdout.splitlines()
    assert lines == [">a:11-30 (CA)8", f"TC{'CA' * 8}GG", ">b:1-20 (CA)8", f"5′{'CA' * 8}G′"]


@pytest.mark.parametrize("format", ["bed", "gff3"])
def test_the_track_of_a_ranked_search_keeps_the_order_of_the_records(tmp_path, format):
    names = [f"c{9 - number}" for number in range(9)]
    (tmp_path / "g.fa").write_text("".join(f">{name}\n{random_dna(3000, name)}\n" for name in names))
    track = cli("find", "hairpins", tmp_path / "g.fa", "--min-stem", 6, "--format", format).stdout
    assert "doc_id" not in track
    assert [name for name, _ in groupby(line.split()[0] for line in track.splitlines() if line[0] != "#")] == names


@pytest.mark.parametrize("name", searches.PUBLIC)
def test_an_absurd_bound_gives_an_answer_or_a_refusal(name, tmp_path):
    (tmp_path / "a.fa").write_text(f">a\n{'ACGTT' * 30}\n>b\n{'ACGTT' * 30}\n")
    (tmp_path / "a.txt").write_text("one two three four five six seven eight nine ten. " * 3)
    numeric = [one.name for one in searches.PUBLIC[name].bounds if one.metavar == "N"]
    for parameter in [*numeric, "max_rows"]:
        outcomes = []
        for value in (10**17, 10**20, 10**400):
            try:
                outcomes.append(
                    gapsql.find(name, tmp_path / ("a.txt" if "phrases" in name else "a.fa"), **{parameter: value})
                )
            except gapsql.GapsqlError:
                outcomes.append("refused")
        assert outcomes[0] == outcomes[1] == outcomes[2]


def test_the_conjecture_refuses_what_would_not_end():
    with pytest.raises(gapsql.GapsqlError, match="letters must be at most 30"):
        gapsql.find("conjecture", letters=40)


def test_too_much_text_is_refused_before_the_search_holds_any(tmp_path, monkeypatch):
    def run(job):
        yield Rows(0, {}, joined(job.documents))
        raise LookupError("searched")

    small = replace(searches.ALL["duplicate_spans"], run=run, max_bytes=lambda arguments: 1000)
    monkeypatch.setitem(searches.ALL, "duplicate_spans", small)
    (path := tmp_path / "a.jsonl").write_text(json.dumps({"text": "a" * 600, "other": "b" * 600}))
    (other := tmp_path / "b.txt").write_text("c" * 600)
    with pytest.raises(LookupError, match="searched"):  # the file is larger than the limit, and its text is not
        gapsql.find("duplicate_spans", path)
    with pytest.raises(gapsql.GapsqlError, match="too large"):
        gapsql.find("duplicate_spans", path, against=other)
