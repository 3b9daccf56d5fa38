"""`microsatellite_loci` lists each locus with its motif and its flanks."""

from recipes import on_dna
from support import tuples

import gapsql


def test_microsatellite_loci(tmp_path):
    text = "gt" + "CA" * 6 + "CN" + "a" * 10 + "N" * 101 + "TTC" * 5 + "N" + "AG" * 5 + "N" + "T" * 9
    assert on_dna(tmp_path, "microsatellite_loci", {"s": text}, "flank=3") == [
        ("s", 3, 14, "CA", 6, "AC", True, "GT", "CNA"),
        ("s", 17, 26, "A", 10, "A", True, "ACN", "NNN"),
        ("s", 128, 142, "TTC", 5, "AAG", False, "NNN", "NAG"),
    ]
    assert [row[3] for row in on_dna(tmp_path, "microsatellite_loci", {"s": text}, "min_copies=11,5")] == ["CA", "AG"]


def test_flanks_end_with_their_document_and_hold_whole_characters():
    texts = ["u" * 10, "é中" + "ca" * 6 + "😀xy", "zé" + "G" * 10]
    assert tuples(gapsql.microsatellite_loci(texts, flank=2), "doc_id", "motif", "left_flank", "right_flank") == [
        (1, "A", "", ""),
        (2, "AC", "é中", "😀X"),
        (3, "C", "Zé", ""),
    ]
