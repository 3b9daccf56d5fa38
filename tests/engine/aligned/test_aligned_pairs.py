"""`aligned_repeats`: every alignment is true, it is as good as plain dynamic programming, and its guarantee holds."""

import random
import re
from unittest import mock

import naive
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from recipes import with_sparse_changes
from support import ROOT, SAMPLE, built_collections, mirror, mutated, random_dna, tuples

import gapsql
from gapsql.documents.letters.alphabets import encode
from gapsql.engine.aligned import genome, search, seeds

PLACES = ("start_pos", "end_pos", "other_start_pos", "other_end_pos")


def runs_of(cigar):
    return [(int(size), kind) for size, kind in re.findall(r"(\d+)([=XID])", cigar)]


def replay(row, texts):
    """Check a row's CIGAR, column by column, against the letters of its copies."""
    one = texts[row["doc_id"] - 1][row["start_pos"] - 1 : row["end_pos"]].upper()
    other = texts[row["other_doc_id"] - 1][row["other_start_pos"] - 1 : row["other_end_pos"]].upper()
    assert (len(one), len(other)) == (row["copy_length"], row["other_end_pos"] - row["other_start_pos"] + 1)
    ours, theirs = iter(one), iter(mirror(other) if row["strand"] == "-" else other)
    columns = "".join(size * kind for size, kind in runs_of(row["cigar"]))
    for kind in columns:
        letter = None if kind == "D" else next(ours)
        other_letter = None if kind == "I" else next(theirs)
        assert (kind == "=") == (letter == other_letter != "N")
    assert not [*ours, *theirs] and columns[0] == columns[-1] == "="
    assert row["cigar"] == "".join(f"{len(run[0])}{run[1]}" for run in re.finditer(r"(.)\1*", columns))
    assert row["identity"] == columns.count("=") / len(columns)


def sound(texts, min_copy_length=300, min_identity=0.8, **options):
    """Return the rows, after checking all that must hold for any."""
    rows = gapsql.aligned_repeats(texts, min_copy_length, min_identity, **options).to_pylist()
    for row in rows:
        replay(row, texts)
        assert min(row["copy_length"], row["other_end_pos"] - row["other_start_pos"] + 1) >= min_copy_length
        assert row["identity"] >= min_identity
        if row["doc_id"] == row["other_doc_id"]:
            assert row["gap_length"] == row["other_start_pos"] - row["end_pos"] - 1 >= 0
        else:
            assert row["gap_length"] is None and row["doc_id"] < row["other_doc_id"]
    keys = [(row["doc_id"], row["start_pos"], row["other_doc_id"], row["other_start_pos"]) for row in rows]
    assert keys == sorted(keys) and len({repr(row) for row in rows}) == len(rows)
    return rows


@given(
    built_collections(sizes=(70, 450, 3000)),
    st.sampled_from([0, 0.03, 0.12]),
    st.sampled_from([1, 9, 20, 60]),
    st.sampled_from([0.7, 0.9, 1]),
)
def test_every_row_is_an_alignment(texts, rate, min_copy_length, min_identity):
    sound([mutated(text, rate, indels=True) for text in texts], min_copy_length, min_identity, max_occurrences=9)


def test_a_genome():
    assert len(sound(["".join(SAMPLE.read_text().splitlines()[1:]).lower()], 25)) > 5


@pytest.mark.parametrize("seed", range(60))
def test_the_score_is_that_of_plain_dynamic_programming(seed):
    rng = random.Random(seed)
    left, middle, right = random_dna(rng.randint(40, 90), seed), random_dna(23, seed + 200), random_dna(90, seed + 100)
    changed = [mutated(side, rng.choice([0.05, 0.2]), seed, indels=True) for side in (left, right)]
    changed[1] = changed[1][:45] + random_dna(rng.choice([0, 3, 12]), 7) + changed[1][45:]
    one = random_dna(rng.randrange(30), 1) + left + middle + right + random_dna(rng.randrange(30), 2)
    other = random_dna(rng.randrange(30), 3) + middle.join(changed) + random_dna(rng.randrange(30), 4)
    (row,) = sound([one, mirror(other) if seed % 2 else other], 60, 0.7)
    scores = {"=": lambda size: 2 * size, "X": lambda size: -4 * size}
    score = sum(scores.get(kind, lambda size: -4 - 2 * size)(size) for size, kind in runs_of(row["cigar"]))
    assert score == naive.best_local_score(one, other)


@pytest.mark.parametrize("seed", range(40))
def test_no_pair_within_the_guarantee_is_missed(seed):
    """Each pair has only one run of 23 that it can count on. The windows are small, so that many pairs cross them."""
    rng = random.Random(seed)
    text, planted = "", []
    for number in range(12):
        left, right = (random_dna(rng.choice([0, 150, 300, 2500]), f"{seed} {number} {side}") for side in "lr")
        run = random_dna(seeds.SURE_RUN, f"{seed} {number}")
        right += random_dna(max(0, 330 - len(left) - len(right)), f"{seed} {number} more")
        one = left + run + right
        other = with_sparse_changes(left + run[:8], rng, 8) + run[8:-8] + with_sparse_changes(run[-8:] + right, rng, 8)
        strand = rng.choice("+-")
        text += random_dna(rng.choice([0, 400]), f"{seed} {number} before")
        gap = random_dna(rng.choice([200, 3000]), f"{seed} {number} gap")
        start, other_start = len(text) + 1, len(text) + len(one) + len(gap) + 1
        planted.append((strand, start, start + len(one) - 1, other_start, other_start + len(other) - 1))
        text += one + gap + (other if strand == "+" else mirror(other))
    lengths = ((1 << 31, rng.choice([13, 15, 17])),)
    with mock.patch.object(search, "WINDOW", 2000), mock.patch.object(seeds, "LENGTHS", lengths):
        rows = sound([text], min_identity=rng.choice([0.8, 0.88]))
    assert len(rows) == len(planted)
    for row, (strand, start, end, other_start, other_end) in zip(rows, planted, strict=True):
        assert row["strand"] == strand and row["start_pos"] <= start and end <= row["end_pos"]
        assert row["other_start_pos"] <= other_start and other_end <= row["other_end_pos"]


@pytest.mark.parametrize("min_length", [1, 2, 8, 13, 16, 300])
@pytest.mark.parametrize("letters", ["AT", "ACGT"])
def test_every_long_run_of_equal_bases_has_a_seed_in_both_copies(min_length, letters):
    word = "".join(random.Random(min_length).choices(letters, k=5000))
    encoded = encode(pa.array([word, mirror(word)]), "dna")
    both = genome.genome_of(encoded.flat(), encoded.starts)
    index = seeds.index_of(both, seeds.seeding_for(both, min_length), 1)
    ours = index.positions[index.positions < len(word)].tolist()
    theirs = index.positions[len(ours) :].tolist()
    assert ours == [2 * len(word) + 1 - index.seed_length - position for position in reversed(theirs)]
    longest_without = max(later - one for one, later in zip([-1, *ours], ours, strict=False)) + index.seed_length - 2
    assert longest_without < min(seeds.SURE_RUN, min_length)


def test_threads_windows_and_little_room_change_nothing():
    elements = [random_dna(size, size) for size in (400, 1300, 30_000)]
    copies = [mutated(elements[number % 3], 0.1, number, indels=True) for number in range(12)]
    texts = [
        random_dna(900, number) + copy + random_dna(900, f"after {number}") for number, copy in enumerate(copies, 1)
    ]
    alone = gapsql.aligned_repeats(texts, threads=1)
    assert len(alone) == 3 * 6
    little = {"FIRST_PAIRS": 1, "FIRST_CIGAR_BYTES": 1, "FIRST_PUT_OFF": 1, "FIRST_RUNS": 1}
    with mock.patch.multiple(search, **little):
        assert gapsql.aligned_repeats(texts, threads=3).equals(alone)
        with mock.patch.object(search, "WINDOW", 700):
            assert gapsql.aligned_repeats(texts, threads=3).select(PLACES).equals(alone.select(PLACES))


@pytest.mark.parametrize("size", [-40, 25, 50])
def test_a_long_gap_is_one_run(size):
    copy = random_dna(2000, 1)
    other = copy[:1000] + random_dna(max(size, 0), 2) + copy[1000 + max(-size, 0) :]
    (row,) = sound([copy, other])
    assert [run for run in runs_of(row["cigar"]) if run[1] != "="] == [(abs(size), "D" if size > 0 else "I")]


@pytest.mark.parametrize("window", [2000, search.WINDOW])
@pytest.mark.parametrize("is_reverse", [False, True])
def test_an_alignment_that_drifts_hides_no_pair_on_a_diagonal_that_it_has_elsewhere(window, is_reverse):
    copy = random_dna(400, "copy")
    twice = random_dna(300, "before") + copy + random_dna(600, "between") + copy
    blocks = [random_dna(300, number) for number in range(60)]
    longer = twice + "".join(block + random_dna(20, f"gap {number}") for number, block in enumerate(blocks))
    texts = [twice + "".join(blocks), longer]
    with mock.patch.object(search, "WINDOW", window):
        rows = sound([mirror(text) for text in texts] if is_reverse else texts)
    between_records = [row["copy_length"] for row in rows if row["doc_id"] != row["other_doc_id"]]
    assert sorted(round(length, -2) for length in between_records) == [400, 400, len(texts[0])]


def test_a_strict_identity_gives_the_parts_that_have_it():
    sides, core = (random_dna(900, 1), random_dna(900, 2)), random_dna(500, 3)
    texts = [core.join(sides), core.join(mutated(side, 0.2) for side in sides)]
    assert [row["copy_length"] > 2200 for row in sound(texts)] == [True]
    (row,) = sound(texts, min_identity=1)
    assert row["start_pos"] <= 901 and 1400 <= row["end_pos"] < 1450


def test_a_tandem_array_is_cut_into_neighbours():
    rows = sound([random_dna(400) * 4])
    assert [tuple(row[name] for name in PLACES) for row in rows] == [
        (1, 400, 401, 800),
        (1, 800, 801, 1600),
        (1, 400, 1201, 1600),
        (401, 800, 801, 1200),
        (801, 1200, 1201, 1600),
    ]


@pytest.mark.parametrize("loop", ["", "A", "AAAAAAAAA"])
def test_a_palindrome_is_one_pair_of_arms(loop):
    arm = random_dna(500)
    (row,) = sound([arm + loop + mirror(arm)])
    assert (row["strand"], row["cigar"], row["gap_length"]) == ("-", "500=", len(loop))


def test_no_copy_crosses_from_one_record_into_the_next():
    one, other = random_dna(400, 1), random_dna(400, 2)
    rows = sound([one, other, one + "N" + other, "", "N" * 5000, "N" * 5000])
    assert [(row["doc_id"], row["other_start_pos"], row["cigar"]) for row in rows] == [(1, 1, "400="), (2, 402, "400=")]


def test_against_pairs_only_one_side_with_the_other():
    copy = random_dna(400)
    own, others = [copy + "NN" + copy], ["N" + mirror(copy), copy]
    found = gapsql.aligned_repeats(own, against=others)
    assert tuples(found, "start_pos", "other_doc_id", "other_start_pos", "strand", "gap_length") == [
        (1, 1, 2, "-", None),
        (1, 2, 1, "+", None),
        (403, 1, 2, "-", None),
        (403, 2, 1, "+", None),
    ]
    assert not len(gapsql.aligned_repeats(own, against=[random_dna(400, 1)]))


def test_with_against_only_the_occurrences_there_count(caplog):
    element = random_dna(1000, "element")
    copies = [random_dna(1000, number) + element for number in range(20)]
    assert len(gapsql.aligned_repeats(copies, max_occurrences=10, against=[element])) == 20 and not caplog.text
    assert not len(gapsql.aligned_repeats([element], max_occurrences=10, against=copies))
    assert re.search(r" (9\d|100)\.\d+% of the input.*swap the two sides", caplog.text)


def test_a_limit_does_not_lose_the_warning(tmp_path, con, caplog):
    frequent, rare = random_dna(400, "frequent"), random_dna(400, "rare")
    path = tmp_path / "g.fa"
    path.write_text("".join(f">{n}\n{text}\n" for n, text in enumerate([frequent] * 201 + [rare] * 200)))
    found = con.execute(f"FROM find('aligned_repeats', '{path}', max_occurrences := 200) LIMIT 1").fetchall()
    assert len(found) == 1 and "pairs may be missing" in caplog.text


def test_each_file_keeps_files_apart(tmp_path):
    copy = random_dna(400)
    for name in ("a.fa", "b.fa"):
        (tmp_path / name).write_text(f">one\n{copy}\n>two\n{copy}\n")
    assert len(gapsql.find("aligned_repeats", tmp_path)) == 6
    assert tuples(gapsql.find("aligned_repeats", tmp_path, each_file=True), "doc_id", "other_doc_id") == [
        (1, 2),
        (3, 4),
    ]


def test_max_occurrences_says_how_much_it_hides(caplog):
    texts = [random_dna(1000, number) + random_dna(1000, "shared") for number in range(20)]
    assert len(sound(texts, max_occurrences=20)) == 190 and not caplog.text
    assert len(sound(texts, max_occurrences="inf")) == 190 and not caplog.text
    sound(texts, max_occurrences=19)
    assert re.search(r"missing in 19,\d+ bases, 49\.\d+% of the input.*max_occurrences = 19", caplog.text)


@pytest.mark.parametrize(
    "text",
    [
        "A" * 300_000,
        mutated(random_dna(171) * 2000, 0.03),
        "".join(mutated(random_dna(400), 0.05, number) + random_dna(100, number + 1) for number in range(1000)),
    ],
    ids=["one letter", "a satellite", "a thousand copies"],
)
def test_no_base_begins_more_pairs_than_max_occurrences(text, caplog):
    """That is what bounds the work. A pair's last seed lies a little before its end, so the next may reach back."""
    found = gapsql.aligned_repeats([text], max_occurrences=10)
    assert sum(found["copy_length"].to_pylist()) <= 3 * 10 * len(text)
    assert "pairs may be missing" in caplog.text


def test_text_is_refused():
    pages = ROOT / "samples" / "pages.jsonl"
    with pytest.raises(gapsql.GapsqlError, match="aligned_repeats needs DNA, and this is text"):
        gapsql.find("aligned_repeats", pages)
    with pytest.raises(gapsql.GapsqlError, match="needs DNA, and against is text"):
        gapsql.find("aligned_repeats", SAMPLE, against=pages)


@pytest.mark.parametrize("function", [gapsql.aligned_repeats, gapsql.dispersed_repeats])
def test_a_function_warns_of_text(function, caplog):
    assert len(function(["N" * 5000 + random_dna(400)] * 2)) and not caplog.text
    assert not len(function(["The quick brown fox jumps over the lazy dog. " * 30] * 2))
    assert "needs DNA, and most of these letters are no bases" in caplog.text


def test_a_long_satellite_is_passed_over_but_a_duplication_goes_through_it(caplog):
    duplicated = random_dna(500, 1) + mutated(random_dna(171) * 400, 0.08) + random_dna(500, 2)
    assert [row["cigar"] for row in sound([duplicated, duplicated])] == [f"{len(duplicated)}="]
    assert "pairs may be missing in 136," in caplog.text
