"""From loci to their genes, their sequences and a mask."""

import json
import random

import pytest
from support import SAMPLE, cli, random_dna, tuples

import gapsql
from gapsql import searches
from gapsql.core.extra_columns import takes_features

GENOME = "".join(SAMPLE.read_text().splitlines()[1:])
NAME = "NC_008253.1:900001-1000000"
OPTIONS = {"microsatellite_loci": {"min_copies": "8,4,4"}, "approximate_inverted_repeats": {"min_score": 24}}
OPTIONS |= {name: {"min_length": 20} for name in ("dispersed_repeats", "duplicate_spans")}
LOCI = f">chr\tone  locus \n{'N' * 9}g{'CA' * 10}gTn\n"
SPECIFIC = ["gene", "mRNA", "exon", "CDS"]


def options_of(name):
    return {"min_period": 8} if searches.named(name).lists_chance else OPTIONS.get(name, {})


def write_gff(path, features, name=NAME):
    path.write_text("".join(f"{name}\t.\t{kind}\t{a}\t{b}\t.\t-\t.\tName={gene}\n" for gene, kind, a, b in features))
    return str(path)


def best_by_definition(features, start, end):
    def rank(feature):
        _, kind, first, last = feature
        return min(end, last) - max(start, first), first - last, SPECIFIC.index(kind)

    best = max(features, key=rank)
    return (*best[:2], "-") if rank(best)[0] >= 0 else (None, None, None)


@pytest.mark.parametrize("name", [name for name, search in searches.PUBLIC.items() if takes_features(search)])
def test_each_row_gets_the_feature_that_overlaps_it_most(con, tmp_path, name):
    rng, features = random.Random(name), []
    for number in range(150):
        start = rng.randrange(2, 90_000) if number % 3 or not features else features[-1][2]
        end = start + int(2 ** rng.uniform(0, 12)) if number % 6 or not features else max(features[-1][3], start)
        features.append((f"g{number}", rng.choice(SPECIFIC), start, end))
    path = write_gff(tmp_path / "f.gff", [("all", "CDS", 1, len(GENOME)), *features])
    (tmp_path / "two.fa").write_text(f">{NAME}\n{GENOME}\n>bare\n{GENOME[39_000:40_000]}\n")
    plain, named = (gapsql.find(name, tmp_path / "two.fa", features=one, **options_of(name)) for one in (None, path))
    assert len(plain) and named.select(plain.column_names).equals(plain)
    assert tuples(named, "feature", "feature_type", "feature_strand") == [
        best_by_definition(features, start, end) if document == NAME else (None, None, None)
        for document, start, end in tuples(plain, "name", "start_pos", "end_pos")
    ]
    arguments = "".join(f", {key} := {value!r}" for key, value in options_of(name).items())
    query = f"FROM find('{name}', '{tmp_path}/two.fa', features := '{path}'{arguments})"
    assert con.sql(query).to_arrow_table().equals(named)
    assert len(con.sql(f"{query} WHERE feature_type = 'CDS'")) == named["feature_type"].to_pylist().count("CDS")


def test_namesakes_take_their_own_genomes_features(tmp_path):
    for strain in "ab":
        (tmp_path / f"{strain}.fa").write_text(LOCI)
        write_gff(tmp_path / f"{strain}.gff", [(f"of_{strain}", "gene", 5, 20)], "chr")
    arguments = "find", "microsatellite_loci", "a.fa", "b.fa", "--format", "bed", "--features", "b.gff"
    done = cli(*arguments, "--features", "a.gff", cwd=tmp_path)
    assert done.stdout.split()[3::6] == ["(CA)10_in_of_a", "(CA)10_in_of_b"] and "laid on each" not in done.stderr
    assert "laid on each" in cli(*arguments, cwd=tmp_path).stderr


@pytest.mark.parametrize(("name", "end", "warning"), [("1", 20, "other names, such as chr"), ("chr", 99, "lies past")])
def test_features_of_another_assembly_are_told(tmp_path, name, end, warning):
    path = write_gff(tmp_path / "f.gff", [("g", "gene", 5, end)], name)
    assert warning in cli("find", "microsatellite_loci", "-", "--features", path, input=LOCI).stderr


@pytest.mark.parametrize("name", ["runs", "hairpins", "crispr_spacers", "dispersed_repeats"])
@pytest.mark.parametrize("margin", [0, 4000])
def test_sequences_are_the_rows_letters(name, margin):
    assert searches.named(name).has_positions
    flags = [word for key, value in options_of(name).items() for word in (f"--{key.replace('_', '-')}", value)]
    fasta = cli("find", name, SAMPLE, *flags, "--format", "sequences", "--margin", margin).stdout
    rows = tuples(gapsql.find(name, SAMPLE, **options_of(name)), "start_pos", "end_pos")
    places = [(max(start - margin, 1), min(end + margin, len(GENOME))) for start, end in rows]
    records = [record.splitlines() for record in fasta.split(">")[1:]]
    assert rows and [(lines[0].split()[0], "".join(lines[1:])) for lines in records] == [
        (f"{NAME}:{start}-{end}", GENOME[start - 1 : end]) for start, end in places
    ]
    assert all(0 < len(line) <= 60 for lines in records for line in lines[1:])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("microsatellites --format sequences", "no start_pos"),
        ("microsatellites --features f.gff", "takes no --features"),
        ("runs --margin 3", "is for --format sequences"),
        ("runs --keep-mask", "is for masked FASTA"),
        ("runs --format sequences --input-format text", "this is text"),
    ],
)
def test_options_that_do_not_apply(arguments, message):
    name, *options = arguments.split()
    assert message in cli("find", name, SAMPLE, *options, check=False).stderr


@pytest.mark.parametrize("searched", ["loci.fa", "c.duckdb"])
def test_a_mask_keeps_the_header_and_on_request_the_case(tmp_path, searched):
    (tmp_path / "loci.fa").write_text(LOCI)
    gapsql.load(tmp_path / "c.duckdb", tmp_path / "loci.fa")
    replaced, kept = (
        cli("find", "microsatellite_loci", searched, "--format", "fasta", *flag, cwd=tmp_path)
        for flag in ([], ["--keep-mask"])
    )
    assert kept.stdout == LOCI.replace("CA", "ca") and "lower case" not in kept.stderr
    assert replaced.stdout == kept.stdout.replace("g", "G").replace("Tn", "TN") and "3 letters" in replaced.stderr


def test_a_tandem_locus_has_the_motif_of_a_microsatellite():
    text = f">a\n{random_dna(50)}{'TTC' * 20}{random_dna(50, 1)}\n"
    for name in ("tandem_repeats", "microsatellite_loci"):
        assert json.loads(cli("find", name, "-", "--format", "json", input=text).stdout)[0]["motif"] == "AAG"
    assert "motif" not in gapsql.tandem_repeats(text).column_names
