"""`bed_overlaps` with features in BED and GFF3."""

from recipes import run
from support import cli, random_dna

import gapsql


def test_bed_overlaps(folder):
    (folder / "f.bed").write_text(
        "track name=x\r\n# note\nchrom\tchromStart\tchromEnd\n"
        "sats\t12\t15\tboth\nsats 13 14\nsats\t31\t5000\ttail\nother\t0\t9\n"
    )
    assert [row[:-1] for row in run(folder, "bed_overlaps", "bed=f.bed")] == [
        ("sats", "both", 12, 15, "runs", 2, 13, 2, 1),
        ("sats", "both", 12, 15, "runs", 15, 32, 2, 1),
        ("sats", "tail", 31, 5000, "runs", 15, 32, 2, 1),
    ]
    (folder / "g.bed").write_text("chr1\t0\t9\n")
    options = "--recipe", "bed_overlaps", "--set", "bed=g.bed"
    assert "No name in g.bed" in cli("query", "c.duckdb", *options, cwd=folder, check=False).stderr
    (folder / "g.bed").write_text("sats\tone\t9\n")
    assert "no start or no end: sats" in cli("query", "c.duckdb", *options, cwd=folder, check=False).stderr


def test_overlaps_count_copies_in_gff3_features_of_one_genome(tmp_path):
    copy = random_dna(200)
    for name in ("a.fa", "b.fa"):  # the copies are 2-201 and 3203-3402
        (tmp_path / name).write_text(f">chr {name}\nN{copy}{'N' * 3001}{copy}\n")
    features = [("chr", 1500, 2000, "ID=gap"), ("chr", 200, 3205, "ID=g;Name=both%3B"), ("lost", 1, 9, "ID=x")]
    lines = [f"{name}\t.\tgene\t{start}\t{end}\t.\t+\t.\t{tags}\n" for name, start, end, tags in features]
    (tmp_path / "f.gff").write_text("##gff-version 3\n" + "".join(lines) + "##FASTA\n>chr\nACGT\n")
    gapsql.load(tmp_path / "c.duckdb", tmp_path / "*.fa", kinds="gapped_repeats", alpha="inf", min_copy_length=50)
    assert run(tmp_path, "bed_overlaps", "bed=f.gff", "source=b.fa") == [
        ("chr", "both;", 199, 3205, "gapped_repeats", 2, 3402, 3201, 5, str(tmp_path / "b.fa"))
    ]
    warnings = cli("query", "c.duckdb", "--recipe", "bed_overlaps", "--set", "bed=f.gff", cwd=tmp_path).stderr
    assert "overlap nothing: lost" in warnings and "2 documents are named chr" in warnings
