"""`dispersed_repeats` sorts planted copies into their families."""

import random

import pytest
from recipes import on_dna, spaced
from support import mirror, mutated, random_dna

import gapsql


def test_dispersed_repeats(tmp_path):
    long, short = random_dna(600, 1), random_dna(150, 2)
    records = {
        "chr": spaced(long, "N" * 600, short, "N" * 900, mirror(long), random_dna(171, 3) * 9),
        "plasmid": spaced(short, long[:300] + "N" + long[301:], random_dna(99, 4)),
        "other": spaced(mirror(short), random_dna(99, 4)),
    }
    assert on_dna(tmp_path, "dispersed_repeats", records) == [
        ("chr", 2, 601, 600, "+", 1, 3),
        ("chr", 2256, 2855, 600, "-", 1, 3),
        ("plasmid", 153, 752, 600, "+", 1, 3),
        ("chr", 1204, 1353, 150, "+", 2, 3),
        ("plasmid", 2, 151, 150, "+", 2, 3),
        ("other", 2, 151, 150, "-", 2, 3),
    ]


@pytest.mark.parametrize("seed", range(30))
def test_families_do_not_chain_through_a_place_where_two_elements_touch(seed):
    rng = random.Random(seed)
    a, b = (random_dna(rng.randint(700, 1500), 2 * seed + side) for side in (100, 101))
    parts = [("a", a)] * rng.randint(2, 4) + [("b", b)] * rng.randint(2, 4) + [("both", a + b[: rng.randint(100, 300)])]
    rng.shuffle(parts)
    turned = [rng.random() < 0.5 for _ in parts]
    copies = [
        mutated(mirror(text) if turn else text, 0.002, n)
        for n, ((_, text), turn) in enumerate(zip(parts, turned, strict=True))
    ]
    rows = gapsql.dispersed_repeats(copies).to_pylist()
    longest = {row["doc_id"]: row for row in sorted(rows, key=lambda row: row["length"])}
    found = {
        (kind, longest[number]["family"], (longest[number]["strand"] == "-") ^ turned[number - 1])
        for number, (kind, _) in enumerate(parts, 1)
        if kind != "both"
    }
    assert len(found) == len({family for _, family, _ in found}) == 2
