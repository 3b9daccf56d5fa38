"""`dispersed_repeats` sorts planted copies into their families."""

import random
from collections import Counter
from itertools import pairwise

import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from recipes import on_dna, spaced, with_sparse_changes
from support import SAMPLE, built_collections, cli, mirror, mutated, random_dna, tuples

import gapsql


def test_dispersed_repeats(tmp_path):
    long, short = random_dna(600, 1), random_dna(150, 2)
    records = {
        "chr": spaced(long, "N" * 600, short, "N" * 900, mirror(long), random_dna(171, 3) * 9),
        "plasmid": spaced(short, long[:300] + "N" + long[301:], random_dna(99, 4)),
        "other": spaced(mirror(short), random_dna(99, 4)),
    }
    rows = on_dna(tmp_path, "dispersed_repeats", records)
    assert {row[-2:] for row in rows} == {(True, 3)}
    assert [row[:-3] for row in rows] == [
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


def loci_of(text, **options):
    return gapsql.find("dispersed_repeats", pa.table({"text": [text], "alphabet": ["dna"]}), **options).to_pylist()


def scattered(parts, seed=0):
    """Return DNA with unrelated bases around each part, and where each part begins, from 1."""
    text, starts = "", []
    for number, part in enumerate(parts):
        text += random_dna(900, f"{seed} {number}")
        starts.append(len(text) + 1)
        text += part
    return text + random_dna(900, f"{seed} end"), starts


@pytest.mark.parametrize("seed", range(60))
def test_whole_copies_are_counted_and_fragments_are_not(seed):
    """The guarantee. Two copies that each have sparse changes differ from each other by less than it allows."""
    rng = random.Random(seed)
    element = random_dna(rng.randint(1500, 4000), seed)
    breaks = rng.sample(range(200, len(element) * 8 // 10, 90), rng.randint(0, 10))
    fragments = [element[:size] if number % 2 else element[-size:] for number, size in enumerate(breaks)]
    parts = [(True, element)] * rng.choice([2, 2, 3, 7, 40]) + [(False, fragment) for fragment in fragments]
    rng.shuffle(parts)
    copies = [with_sparse_changes(part, rng, spacing=40) for _, part in parts]
    text, starts = scattered([mirror(copy) if rng.random() < 0.5 else copy for copy in copies], seed)
    rows = loci_of(text)
    whole = sum(is_whole for is_whole, _ in parts)
    assert {(row["family"], row["copies"], row["full_copies"]) for row in rows} == {(1, len(parts), whole)}
    assert [row["is_full_length"] for row in rows] == [is_whole for is_whole, _ in parts]
    assert all(abs(row["start_pos"] - start) <= 30 for row, start in zip(rows, starts, strict=True))
    assert max(row["identity"] for row in rows) == 1 and min(row["identity"] for row in rows) > 0.85


def test_elements_that_touch_stay_apart():
    one, other = random_dna(1355, 1), random_dna(1160, 2)
    rows = loci_of(scattered([one, one, one + other, one, one + other, other, other])[0])
    assert [(row["family"], row["full_copies"]) for row in rows] == [(1, 5)] * 5 + [(2, 4)] * 4
    assert all(abs(row["length"] - (1355, 1160)[row["family"] - 1]) <= 30 for row in rows)


def test_an_element_inside_a_duplication_is_counted_with_its_kind():
    element = random_dna(1000, 1)
    duplicated = random_dna(9000, 2) + element + random_dna(7000, 3)
    rows = loci_of(scattered([element, duplicated, element, duplicated, element])[0])
    assert sorted({(round(row["length"], -2), row["full_copies"]) for row in rows}) == [(1000, 5), (7000, 2), (9000, 2)]


def test_max_gap_decides_whether_a_copy_with_an_insertion_is_one_locus():
    element = random_dna(2000, 1)
    text, _ = scattered([element, element, element, element[:1000] + random_dna(300, 2) + element[1000:]])
    assert [row["is_full_length"] for row in loci_of(text)] == [True] * 4
    assert [row["is_full_length"] for row in loci_of(text, max_gap=200)] == [True] * 3 + [False] * 2


def test_a_copy_with_another_element_in_it_is_two_fragments():
    short, long = random_dna(300, 1), random_dna(2000, 2)
    older = mutated(long, 0.02)
    rows = loci_of(scattered([short] * 9 + [long] * 3 + [older[:1000] + short + older[1000:]])[0])
    found = Counter((round(row["length"], -2), row["is_full_length"]) for row in rows)
    assert found == {(300, True): 10, (2000, True): 3, (1000, False): 2}


@pytest.mark.parametrize("size, replaced, is_full_length", [(700, 460, False), (4000, 460, False), (5000, 460, True)])
def test_only_the_bases_that_align_count_toward_the_full_length(size, replaced, is_full_length):
    element = random_dna(size, 1)
    side = (size - replaced) // 2
    rows = loci_of(scattered([element] * 3 + [element[:side] + random_dna(replaced, 2) + element[-side:]])[0])
    assert [row["is_full_length"] for row in rows] == [True] * 3 + [is_full_length]


@pytest.mark.parametrize("tandem", ["CA" * 150, "A" * 900, random_dna(40, 2) * 50], ids=["CA", "A", "minisatellite"])
def test_an_element_may_be_mostly_a_tandem_repeat(tandem):
    element = random_dna(300, 1) + tandem
    rows = loci_of(scattered([element] * 5)[0])
    assert [(row["family"], row["full_copies"]) for row in rows] == [(1, 5)] * 5
    assert all(abs(row["length"] - len(element)) <= 30 for row in rows)


@pytest.mark.parametrize(("size", "min_length", "count"), [(150, 100, 0), (150, 50, 2), (300, 100, 2), (300, 250, 2)])
def test_a_short_locus_must_be_more_alike_than_a_long_one(size, min_length, count):
    element = random_dna(size, 1)
    older = "".join(mirror(base) if place >= 30 and place % 5 == 0 else base for place, base in enumerate(element))
    assert len(loci_of(scattered([element, older])[0], min_length=min_length)) == count


def test_a_thousand_copies_are_one_family():
    element = random_dna(700, 1)
    rows = loci_of(scattered([mutated(element, 0.03, seed) for seed in range(1000)])[0])
    assert {(row["family"], row["full_copies"]) for row in rows} == {(1, 1000)}


def test_microsatellites_are_no_family():
    assert not loci_of(scattered(["AT" * 200, "AT" * 150, "A" * 400, "T" * 300])[0])


@given(built_collections(sizes=(450, 3000)), st.sampled_from([1, 12, 40]))
def test_loci_keep_to_their_documents_and_do_not_overlap(texts, min_length):
    rows = sorted(tuples(gapsql.dispersed_repeats(texts, min_length), "doc_id", "start_pos", "end_pos", "copies"))
    for doc_id, start, end, copies in rows:
        assert start >= 1 and start + min_length - 1 <= end <= len(texts[doc_id - 1]) and copies >= 2
    assert all(one[0] < later[0] or one[2] < later[1] for one, later in pairwise(rows))


def test_each_file_keeps_strains_apart(tmp_path):
    backbone, element = random_dna(5000, 1), random_dna(1200, 2)
    for name, copies in (("a.fa", 2), ("b.fa", 3), ("c.fa", 0)):
        (tmp_path / name).write_text(f">chr\n{backbone}\n>plasmid\n{scattered([element] * copies, name)[0]}\n")
    apart = gapsql.find("dispersed_repeats", tmp_path, each_file=True)
    assert tuples(apart, "family", "full_copies", "doc_id") == [(1, 2, 2)] * 2 + [(2, 3, 4)] * 3
    assert set(tuples(gapsql.find("dispersed_repeats", tmp_path), "family", "full_copies")) == {(1, 3), (2, 5)}


def test_the_released_columns_keep_their_places(tmp_path):
    released = ["start_pos", "end_pos", "length", "strand", "family", "copies"]
    added = ["identity", "is_full_length", "full_copies"]
    assert gapsql.dispersed_repeats(["ACGT"]).column_names == ["doc_id", *released]
    assert gapsql.find("dispersed_repeats", SAMPLE).column_names == ["name", *released, "doc_id", "source", *added]
    shown = cli("find", "dispersed_repeats", SAMPLE, SAMPLE.with_name("k12.fa"), "--format", "csv").stdout
    assert shown.splitlines()[0].split(",") == ["name", *released, "source", *added]
