"""PAF has the places of both copies, and a CIGAR that reads as minimap2's does."""

import re

import pytest
from support import SAMPLE, cli, mirror, mutated, random_dna

COPY = random_dna(900)
RECORDS = {
    "one": random_dna(100, 1) + COPY + random_dna(50, 2) + mutated(COPY, 0.08, 1, indels=True),
    "two": random_dna(33, 3) + mirror(mutated(COPY, 0.08, 2, indels=True)),
}


@pytest.fixture
def genome(tmp_path):
    path = tmp_path / "genome.fa"
    path.write_text("".join(f">{name} of a test\n{text}\n" for name, text in RECORDS.items()))
    return path


def replayed(paf):
    """Check each line against the records, and return its strand. The query is reversed for `-`, not the target."""
    strands = []
    for line in paf.splitlines():
        name, length, start, end, strand, other, other_length, other_start, other_end, *rest = line.split("\t")
        assert (int(length), int(other_length)) == (len(RECORDS[name]), len(RECORDS[other]))
        query = RECORDS[name][int(start) : int(end)]
        ours = iter(mirror(query) if strand == "-" else query)
        theirs = iter(RECORDS[other][int(other_start) : int(other_end)])
        columns = "".join(int(size) * kind for size, kind in re.findall(r"(\d+)(\D)", rest[3].removeprefix("cg:Z:")))
        for kind in columns:
            assert (kind == "=") == ((kind == "D" or next(ours)) == (kind == "I" or next(theirs)))
        assert not [*ours, *theirs] and rest[:3] == [str(columns.count("=")), str(len(columns)), "255"]
        strands.append(strand)
    return strands


def test_aligned_pairs(genome, tmp_path):
    cli("find", "aligned_repeats", genome, "-o", tmp_path / "pairs.paf")
    assert replayed((tmp_path / "pairs.paf").read_text()) == ["+", "-", "-"]
    chosen = cli("find", "aligned_repeats", genome, "--format", "paf", "--where", "gap_length IS NULL")
    assert replayed(chosen.stdout) == ["-", "-"]
    assert not cli("find", "aligned_repeats", genome, "--format", "paf", "--min-copy-length", 5000).stdout


def test_exact_pairs_with_another_file(genome):
    options = "--against", genome, "--both-strands", "--min-copy-length", 30, "--format", "paf"
    assert set(replayed(cli("find", "shared_repeats", genome, *options).stdout)) == {"+", "-"}


def test_a_name_cannot_break_a_line(tmp_path):
    (tmp_path / "a.jsonl").write_text(f'{{"id": "a\\tb", "text": "{COPY}"}}\n{{"id": "c d", "text": "{COPY}"}}\n')
    done = cli("find", "shared_repeats", tmp_path / "a.jsonl", "--format", "paf")
    assert done.stdout == "a%09b\t900\t0\t900\t+\tc%20d\t900\t0\t900\t900\t900\t255\tcg:Z:900=\n"
    assert "percent-encoded" in done.stderr


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (("find", "runs", SAMPLE), "PAF is for aligned_repeats and shared_repeats"),
        (("query", ":memory:", "SELECT 1"), "PAF is for `gapsql find`"),
    ],
)
def test_other_rows_are_refused(command, message, tmp_path):
    assert message in cli(*command, "-o", tmp_path / "pairs.paf", check=False).stderr
    assert not list(tmp_path.iterdir())
