"""`microsatellite_loci` lists each locus with its motif and its flanks."""

from recipes import on_dna


def test_microsatellite_loci(tmp_path):
    text = "gt" + "CA" * 6 + "CN" + "a" * 10 + "N" * 101 + "TTC" * 5 + "N" + "AG" * 5 + "N" + "T" * 9
    assert on_dna(tmp_path, "microsatellite_loci", {"s": text}, "flank=3") == [
        ("s", 3, 14, "CA", 6, "AC", True, "GT", "CNA"),
        ("s", 17, 26, "A", 10, "A", True, "ACN", "NNN"),
        ("s", 128, 142, "TTC", 5, "AAG", False, "NNN", "NAG"),
    ]
    assert [row[3] for row in on_dna(tmp_path, "microsatellite_loci", {"s": text}, "min_copies=11,5")] == ["CA", "AG"]
