"""Paired reads stay in step, or are refused."""

import random

import pytest
from naive_dedup import tuned
from support import random_dna

import gapsql

READS = [random_dna(60, seed) for seed in range(3)]
NAMINGS = {
    "endings": ("s_R1.fastq", "s_R2.fastq", "p{pair}/{mate}"),
    "Illumina": ("s_R1_001.fastq", "s_R2_001.fastq", "p{pair} {mate}:N:0"),
    "SRA": ("x.fastq", "y.fastq", "SRR1.{pair}.{mate}"),
    "equal names": ("forward.fastq", "reverse.fastq", "p{pair}"),
    "interleaved": ("s.fastq", "s.fastq", "p{pair}/{mate}"),
    "interleaved with equal names": ("s.fastq", "s.fastq", "p{pair}"),
}


def write_pairs(folder, naming, pairs):
    """Write pairs of reads, which come with their numbers, and return each file's content by its name."""
    *file_names, read_name = NAMINGS[naming]
    contents = dict.fromkeys(file_names, "")
    for number, pair in pairs:
        for mate, (file_name, read) in enumerate(zip(file_names, pair, strict=True), 1):
            contents[file_name] += f"@{read_name.format(pair=number, mate=mate)}\n{read}\n+\n{'I' * len(read)}\n"
    folder.mkdir(exist_ok=True)
    for file_name, content in contents.items():
        (folder / file_name).write_text(content)
    return contents


@pytest.mark.parametrize("tuning", ["as shipped", "everything spills"])
@pytest.mark.parametrize("naming", NAMINGS)
def test_a_pair_goes_only_if_both_mates_came_before_together(tmp_path, naming, tuning):
    rng = random.Random(1)
    pairs = [(READS[0], READS[1])] + [(rng.choice(READS), rng.choice(READS)[: rng.choice([9, 60])]) for _ in range(30)]
    write_pairs(tmp_path / "in", naming, enumerate(pairs))
    with tuned(tuning):
        gapsql.dedup(tmp_path / "in", tmp_path / "out", cut="records")
    firsts = [(number, pair) for number, pair in enumerate(pairs) if pair not in pairs[:number]]
    for name, content in write_pairs(tmp_path / "expected", naming, firsts).items():
        assert (tmp_path / "out" / name).read_text() == content


@pytest.mark.parametrize(
    "options", [{"drop_over": 0.5}, {"any_overlap": True}, {"where": "score < 1"}, {"key": "text"}]
)
def test_rules_for_single_reads_are_refused(tmp_path, options):
    write_pairs(tmp_path / "in", "endings", enumerate([READS[:2]]))
    with pytest.raises(gapsql.GapsqlError, match=r"s_R1.fastq and .*s_R2.fastq: these are paired reads"):
        gapsql.dedup(tmp_path / "in", tmp_path / "out", cut="records", **options)
    assert not (tmp_path / "out").exists()


def test_files_that_are_out_of_step_or_out_of_order_are_refused(tmp_path):
    write_pairs(tmp_path / "a", "endings", enumerate([READS[:2]]))
    write_pairs(tmp_path / "b", "Illumina", enumerate([READS[:2]] * 2, 5))
    paths = [tmp_path / name for name in ("a/s_R1.fastq", "b/s_R1_001.fastq", "b/s_R2_001.fastq", "a/s_R2.fastq")]
    with pytest.raises(gapsql.GapsqlError, match="mixed up"):
        gapsql.dedup(paths, dry_run=True, cut="records")
    paths[0].write_text(paths[0].read_text() * 3)
    with pytest.raises(gapsql.GapsqlError, match="not every read has its mate"):
        gapsql.dedup(tmp_path / "a", dry_run=True, cut="records")


def test_one_file_of_a_pair_gets_a_warning(tmp_path, caplog):
    write_pairs(tmp_path, "endings", enumerate([READS[:2]]))
    gapsql.dedup(tmp_path / "s_R1.fastq", dry_run=True, cut="records")
    assert "s_R2.fastq may hold the mates" in caplog.text


def test_copies_of_a_file_and_assemblies_are_no_mates(tmp_path):
    for name in ("a.fastq", "copy.fastq"):
        (tmp_path / name).write_text("@SRR1.1\nACGT\n+\nIIII\n@SRR1.2\nACGT\n+\nIIII\n")
    for number in (1, 2):
        (tmp_path / f"strain_{number}.fa").write_text(f">contig_1\n{READS[number]}\n>contig_2\n{READS[0]}\n")
    assert gapsql.dedup(tmp_path, dry_run=True, cut="records").dropped == 3 + 1


@pytest.mark.parametrize("names", ["STRG.1.1 STRG.1.2 STRG.2.1", "transcript/1 transcript/2 transcript/3"])
def test_transcripts_are_no_mates(tmp_path, names):
    records = zip(names.split(), [READS[0], READS[1], READS[0]], strict=True)
    (tmp_path / "t.fa").write_text("".join(f">{name}\n{read}\n" for name, read in records))
    assert gapsql.dedup(tmp_path, dry_run=True, cut="records").dropped == 1
