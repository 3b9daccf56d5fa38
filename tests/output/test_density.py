"""Density tracks and hard masks cover what a soft mask covers."""

import re

import pytest
from support import SAMPLE, cli, random_dna

import gapsql

RECORDS = {"a": "ACGT" + "CA" * 10 + "GATTC", "none": "ACGTAGCTAC", "long": random_dna(5003)}


@pytest.fixture
def genome(tmp_path):
    path = tmp_path / "genome.fa"
    path.write_text("".join(f">{name}\n{text}\n" for name, text in RECORDS.items()))
    return path


def sequences(fasta):
    return {record.split()[0]: "".join(record.split()[1:]) for record in fasta.split(">")[1:]}


def windows(bedgraph):
    return [(name, int(a), int(b), float(share)) for name, a, b, share in map(str.split, bedgraph.splitlines())]


@pytest.mark.parametrize("search", ["runs --min-length 8", "gapped_repeats --min-copy-length 4 --alpha 9"])
@pytest.mark.parametrize("window", [1, 10, 10**20])
def test_each_window_has_its_masked_share(genome, search, window):
    masked = sequences(cli("find", *search.split(), genome, "--format", "fasta").stdout)
    expected = []
    for name, text in masked.items():
        for start in range(0, len(text), window):
            part = text[start : start + window]
            expected.append((name, start, start + len(part), round(sum(map(str.islower, part)) / len(part), 6)))
    assert windows(cli("find", *search.split(), genome, "--format", "bedgraph", "--window", window).stdout) == expected


def test_a_hard_mask(genome):
    soft, hard = (
        sequences(cli("find", "runs", genome, "--min-length", 8, "--format", "fasta", *more).stdout)
        for more in ((), ("--mask-with", "N"))
    )
    assert hard["a"] == "ACGT" + "N" * 20 + "GATTC"
    assert hard == {name: re.sub("[a-z]", "N", text) for name, text in soft.items()}


def test_a_corpus_gives_the_same(genome, tmp_path):
    gapsql.load(corpus := tmp_path / "c.duckdb", genome, kinds="runs")
    for format, ending, option in (("bedgraph", "bedgraph", ("--window", 7)), ("fasta", "fa", ("--mask-with", "X"))):
        found = cli("find", "runs", genome, "--format", format, *option).stdout
        assert cli("query", corpus, "FROM runs", "--format", format, *option).stdout == found
        cli("export", corpus, "runs", "-o", tmp_path / f"out.{ending}", *option)
        assert (tmp_path / f"out.{ending}").read_text() == found


def test_both_copies_of_an_aligned_pair_are_covered(tmp_path):
    copy = random_dna(400)
    (tmp_path / "a.fa").write_text(f">one\n{copy}{'N' * 400}\n>two\n{copy}\n")
    track = cli("find", "aligned_repeats", tmp_path / "a.fa", "--format", "bedgraph", "--window", 400).stdout
    assert windows(track) == [("one", 0, 400, 1), ("one", 400, 800, 0), ("two", 0, 400, 1)]


def test_a_text_counts_characters(tmp_path):
    (tmp_path / "a.jsonl").write_text('{"id": "é 1", "text": "éééébcde"}\n')
    track = cli("find", "runs", tmp_path / "a.jsonl", "--format", "bedgraph").stdout
    assert windows(track) == [("é%201", 0, 8, 0.5)]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("runs --window 5", "--window is for a density track"),
        ("runs --format bedgraph --window 0", "--window must be a whole number of 1 or more"),
        ("runs --mask-with N", "--mask-with is for masked FASTA"),
        ("runs --format fasta --mask-with NN", "--mask-with must be one letter"),
        ("runs --format fasta --mask-with >", "--mask-with must be one letter"),
        ("coverage --format bedgraph", "need rows with start_pos"),
    ],
)
def test_what_makes_no_sense_is_refused(options, message):
    assert message in cli("find", *options.split(), SAMPLE, check=False).stderr
