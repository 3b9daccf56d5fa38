import json
import random
from itertools import combinations

import pyarrow as pa
import pytest
from support import ROOT, SAMPLE, built_word, cli, mirror, mutated, random_dna, tuples

import gapsql
from gapsql import searches
from gapsql.corpus import schema
from gapsql.searches.paper import copy_classes as checks

CRISPR = "GTTCACTGCCGTACAGGCAGCTTAGAAA"
STEM, LONG_STEM = "GACTGGTCAGTCCA", random_dna(1200, 9)


def spaced(*parts):
    return "N" + "N".join(parts) + "N"


PHRASE = "it was the best of times it was the worst of times"
LONG_PHRASE = " ".join(f"w{i}" for i in range(1100))
DOCUMENTS = {
    "dna.fa": {
        "sats": spaced("CA" * 6, "tg" * 9, "AAG" * 4, "AT" * 5),
        "array": "N" + "".join(CRISPR + spaced(random_dna(30, seed)) for seed in range(4)),
        "tandem": spaced(random_dna(12, 5) * 8),
        "pins": spaced(
            STEM + mirror(STEM),
            "N" * 200,
            STEM + "AAAAA" + mirror(STEM),
            "N" * 200,
            LONG_STEM + "N" + mirror(LONG_STEM),
        ),
        "far": LONG_STEM.lower() + "N" + LONG_STEM,
    },
    "text.jsonl": {
        "loop": "Start. " + "I am sorry for that. " * 9 + "End",
        "plain": "".join(random.Random(1).choices("abcdefgh ", k=300)),
        "book": f"{PHRASE}. One. {PHRASE.upper()}! Two, {PHRASE}. {LONG_PHRASE} three {LONG_PHRASE}",
        "twice": f"{PHRASE}. {PHRASE}. It ends here, with words enough to keep its share of repeats low.",
    },
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recipes")
    (folder / "dna.fa").write_text("".join(f">{name}\n{text}\n" for name, text in DOCUMENTS["dna.fa"].items()))
    (folder / "text.jsonl").write_text(
        "\n".join(json.dumps({"name": n, "text": t}) for n, t in DOCUMENTS["text.jsonl"].items())
    )
    # Narrow bounds, on which the recipes must not depend.
    gapsql.load(folder / "c.duckdb", [folder / name for name in DOCUMENTS], kinds="runs", max_period=2, min_length=12)
    gapsql.load(folder / "text.duckdb", folder / "text.jsonl")
    gapsql.load(folder / "ecoli.duckdb", SAMPLE)
    return folder


def run(folder, recipe, *variables, corpus="c.duckdb"):
    options = [part for variable in variables for part in ("--set", variable)]
    done = cli("query", corpus, "--recipe", recipe, "--format", "json", *options, cwd=folder)
    return [tuple(row.values()) for row in json.loads(done.stdout)]


RECIPES = {name for name, search in searches.PUBLIC.items() if search.ranking} | {"microsatellite_loci"}


def test_every_recipe_is_tested_here():
    assert {f"test_{name}" for name in RECIPES} <= globals().keys()


def test_microsatellites(folder):
    assert run(folder, "microsatellites") == [("AC", 2, 30, 18), ("AAG", 1, 12, 12)]
    assert "needs DNA" in cli("query", folder / "text.duckdb", "--recipe", "microsatellites", check=False).stderr


def on_dna(folder, recipe, records, *variables):
    (folder / "own.fa").write_text("".join(f">{name}\n{text}\n" for name, text in records.items()))
    gapsql.load(folder / "own.duckdb", folder / "own.fa", kinds="runs")
    return run(folder, recipe, *variables, corpus="own.duckdb")


def test_crispr_arrays(folder):
    found = run(folder, "crispr_arrays", corpus="ecoli.duckdb")  # its third copy has decayed
    assert [row[1:6] for row in found] == [(39486, 39633, 3, 60, CRISPR)]
    assert run(folder, "crispr_arrays", "min_copies=4", corpus="ecoli.duckdb") == []
    gapsql.load(folder / "k12.duckdb", ROOT / "samples" / "k12.fa")
    assert [row[3] for row in run(folder, "crispr_arrays", corpus="k12.duckdb")] == [13, 7]


def test_crispr_arrays_are_whole(tmp_path):
    spacers = [random_dna(31, seed) + "ACGT"[seed % 4] for seed in range(10, 17)]

    def array(copies, spacers=spacers):
        return "".join(map(str.__add__, copies, [*spacers, ""]))

    records = {
        "plain": random_dna(50) + array([CRISPR] * 8) + random_dna(50, 1),
        "mutated": array([CRISPR] * 3 + [mutated(CRISPR, 0.2, 3)] + [CRISPR] * 4),
        "spacer_twice": array([CRISPR] * 8, spacers[:4] + spacers[3:6]),
        "cut_off": array([CRISPR] * 8)[10:-10],
        "tandem": mutated(random_dna(60, 2) * 8, 0.04),
        "coding": array([CRISPR] * 8, [mutated(spacers[0], 0.3, seed) for seed in range(7)]),
        "unknown": "N" * 500,
    }
    found = on_dna(tmp_path, "crispr_arrays", records)
    assert [(row[0], row[3], row[6]) for row in found] == [(name, 8, CRISPR) for name in list(records)[:4]]
    places = [{"start_pos": 79 + 60 * i, "end_pos": 110 + 60 * i, "text": text} for i, text in enumerate(spacers)]
    assert found[0][1:] == (51, 498, 8, 60, CRISPR, CRISPR, places)
    assert found[3][1:3] == (1, 428)


def test_crispr_spacers_and_what_is_none():
    spacers = [base + random_dna(31, seed) + base for seed, base in enumerate("ACGT", 20)]
    whole = CRISPR + CRISPR.join(spacers) + CRISPR
    decayed = whole[:-6] + "".join({"A": "C"}.get(base, "A") for base in CRISPR[-6:])
    holding = CRISPR + spacers[0] + CRISPR + "ACGTA" + CRISPR + "TGCAT" + CRISPR
    text = ("N" * 200).join([whole, holding, decayed])
    assert gapsql.crispr_arrays(text)["consensus"].to_pylist() == [CRISPR] * 2
    rows = gapsql.crispr_spacers(text).to_pylist()
    assert [(row["array_number"], row["spacer_number"], row["text"]) for row in rows] == [
        (array, *spacer) for array in (1, 2) for spacer in enumerate(spacers, 1)
    ]
    assert all(text[row["start_pos"] - 1 : row["end_pos"]] == row["text"] for row in rows)


def test_hairpins(folder):
    found = [row[3:6] for row in run(folder, "hairpins") if row[0] == "pins"]
    assert found == [(1199, 3, LONG_STEM[:-1]), (14, 5, STEM), (12, 4, STEM[:-2])]


def test_hairpins_by_locus_and_with_mismatches(tmp_path):
    records = {"at": spaced("AT" * 40), "flawed": spaced(STEM[:7] + "N" + STEM[8:] + "AAAA" + mirror(STEM))}
    assert [row[:5] for row in on_dna(tmp_path, "hairpins", records)] == [("at", 2, 81, 38, 4)]
    found = on_dna(tmp_path, "hairpins", records, "max_mismatches=1")
    assert [(row[0], row[3], row[6]) for row in found] == [("at", 38, 0), ("flawed", 14, 1)]


@pytest.mark.parametrize("seed", range(12))
def test_a_hairpin_is_left_out_only_for_an_overlapping_one_that_ranks_as_high(seed):
    text = built_word(seed, 400, ["AT", "ACGT", "AACGTT"][seed % 3]) + random_dna(300, seed)
    min_stem, max_loop = 3 + seed % 4, 30
    candidates = []  # by the definition: each pair of places, with the stem that pairs from there inwards
    for start, stop in combinations(range(len(text) + 1), 2):
        if start and text[start - 1] == mirror(text[stop : stop + 1]):
            continue
        stem = 0
        while stop - start - 2 * stem >= 5 and text[start + stem] == mirror(text[stop - stem - 1]):
            stem += 1
        if stem >= min_stem and stop - start - 2 * stem <= max_loop:
            candidates.append((-stem, stop - start - 2 * stem, start + 1, stop))
    expected = []
    for _, _, first, last in sorted(candidates):
        if all(last < start_pos or end_pos < first for start_pos, end_pos in expected):
            expected.append((first, last))
    found = gapsql.hairpins(text, min_stem=min_stem, max_loop=max_loop)
    assert len(expected) > 1
    assert sorted(tuples(found, "start_pos", "end_pos")) == sorted(expected)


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


def test_microsatellite_loci(tmp_path):
    text = "gt" + "CA" * 6 + "CN" + "a" * 10 + "N" * 101 + "TTC" * 5 + "N" + "AG" * 5 + "N" + "T" * 9
    assert on_dna(tmp_path, "microsatellite_loci", {"s": text}, "flank=3") == [
        ("s", 3, 14, "CA", 6, "AC", True, "GT", "CNA"),
        ("s", 17, 26, "A", 10, "A", True, "ACN", "NNN"),
        ("s", 128, 142, "TTC", 5, "AAG", False, "NNN", "NAG"),
    ]
    assert [row[3] for row in on_dna(tmp_path, "microsatellite_loci", {"s": text}, "min_copies=11,5")] == ["CA", "AG"]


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


def on_texts(texts, recipe, **variables):
    with gapsql.connect() as con:
        rows = [(number, name, "", len(text), "text", text) for number, (name, text) in enumerate(texts.items())]
        con.execute("CREATE TABLE documents (doc_id INT, name TEXT, source TEXT, length INT, alphabet TEXT, text TEXT)")
        con.executemany("INSERT INTO documents VALUES (?, ?, ?, ?, ?, ?)", rows)
        return gapsql.recipe(con, recipe, **variables)


def test_repetition_scores():
    table = "".join(f"| {cell:<70}|\n|{'-' * 71}|\n" for cell in ("plum", "lime", "fig"))
    texts = {"table": table, "emoji": "😂" * 99, "ha": "ha" * 99, "some": "a b c d e f X a b c d e f Y z z"}
    assert tuples(
        on_texts(texts, "repetition_scores"), "name", "characters", "dup_6gram", "dup_7gram", "fails_gopher"
    ) == [
        ("emoji", 1, 0, 0, False),
        ("ha", 1, 0, 0, False),
        ("some", 0, round(22 / 31, 4), 0, True),
        ("table", 0, 0, 0, True),
    ]


def test_a_loop_is_one_row_wherever_it_turns():
    words = PHRASE.split()
    turned = " ".join(words[5:] + words[:5])
    text = f"{PHRASE}. " * 3 + "One. " + f"{turned}. " * 4
    assert tuples(on_texts({"x": text}, "repeated_phrases"), "words", "places", "loop") == [(12, 7, True)]
    log = "".join(f"{i} {PHRASE} x{i}\n" for i in range(30_000))  # 450 million pairs
    assert tuples(on_texts({"log": log}, "repeated_phrases"), "words", "places", "loop") == [(12, 30_000, False)]


def test_ranges_of_documents_change_no_answer(folder, monkeypatch):
    names = RECIPES - {"bed_overlaps", "conjecture"}
    with gapsql.connect(folder / "c.duckdb", read_only=True) as con:
        whole = {name: tuples(gapsql.recipe(con, name)) for name in names}
    monkeypatch.setattr(schema, "RANGE_LETTERS", 900)
    with gapsql.connect(folder / "c.duckdb", read_only=True) as con:
        assert {name: tuples(gapsql.recipe(con, name)) for name in names} == whole


def test_a_recipe_leaves_the_connection_as_it_was(folder):
    with gapsql.connect(folder / "c.duckdb", read_only=True) as con:
        con.execute("SET VARIABLE min_stem = [99]")
        assert len(gapsql.recipe(con, "hairpins", min_stem=1000)) == 1 < len(gapsql.recipe(con, "hairpins"))
        for variables, message in (({"stem": 3}, "takes no 'stem'"), ({"min_stem": 0}, "min_stem must be")):
            with pytest.raises(gapsql.GapsqlError, match=message):
                gapsql.recipe(con, "hairpins", **variables)
        assert con.execute("SELECT name, value FROM duckdb_variables()").fetchall() == [("min_stem", "[99]")]
        assert con.execute("FROM duckdb_tables() WHERE temporary").fetchall() == []


def test_coverage(folder):
    covered = {name: covered for _, name, _, covered, _ in run(folder, "coverage")}
    assert (covered["far"], covered["loop"], covered["plain"]) == (2400, len("t. ") + 9 * 21, 0)
    assert next(iter(covered)) == "far"


def test_repeated_phrases(folder):
    assert [row for row in run(folder, "repeated_phrases") if row[0] in DOCUMENTS["text.jsonl"]] == [
        ("book", 1100, 2, False, 3 * len(PHRASE) + 17, LONG_PHRASE),
        ("book", 12, 3, False, 1, PHRASE),
        ("twice", 12, 2, True, 1, PHRASE),
        ("loop", 5, 9, True, 8, "I am sorry for that"),
    ]


def test_repeats_per_alpha(folder):
    found = {(word, alpha): repeats for word, _, alpha, repeats, _ in run(folder, "repeats_per_alpha", "letters=2000")}
    assert len(found) == 18
    assert found["(0110)^k", 16] == len(gapsql.gapped_repeats("0110" * 500, 16))


def test_copy_classes(folder):
    found = run(folder, "copy_classes")
    texts = [
        (text, "dna" if file == "dna.fa" else "text") for file, texts in DOCUMENTS.items() for text in texts.values()
    ]
    rows = [
        length
        for text, alphabet in texts
        for length in gapsql.gapped_repeats(text, alphabet=alphabet)["copy_length"].to_pylist()
    ]
    assert [row[0] for row in found] == ["ordinary", "periodic", "semiperiodic"]
    assert (sum(row[1] for row in found), found[0][2]) == (len(rows), max(rows))


def test_conjecture(folder):
    found = run(folder, "conjecture", "letters=10", corpus=":memory:")
    assert [row[-1] for row in found] == [True] * 6
    assert all(len(gapsql.gapped_repeats(word, alpha, overlapping=True)) == n for alpha, word, n, *_ in found)


def test_a_recipe_without_a_corpus_says_how_to_get_one(con):
    for place in (con, {"text": ["abab"]}):
        with pytest.raises(gapsql.GapsqlError, match=r"gapsql\.load"):
            gapsql.recipe(place, "repetition_scores")


@pytest.mark.parametrize("seed", range(20))
def test_copy_classes_are_those_of_the_copies_texts(con, seed, monkeypatch):
    monkeypatch.setattr(checks, "SPELLED_LENGTH", [0, 4, 64][seed % 3])
    text = built_word(seed, 1500, "ab") + "abaab" * 40
    query = "SELECT copy_class(copy_text), count(*), max(copy_length) FROM gapped_repeats(?, 4, max_text := 9999)"
    expected = con.execute(f"{query} GROUP BY ALL ORDER BY ALL", [text]).fetchall()
    assert tuples(gapsql.find("copy_classes", pa.table({"text": [text]}), alpha=4)) == expected


def test_logs_that_would_take_hours_in_quadratic_time():
    line = "WARN connection to db refused, retrying in 5 seconds\n"
    classes = gapsql.find("copy_classes", pa.table({"text": [line * 100_000]}))
    assert ("periodic", len(line) * 49_999) in tuples(classes, "class", "longest_copy")
    log = "".join(f"INFO request {number} served\n" for number in range(100_000))
    assert tuples(gapsql.repeated_phrases(log * 2), "words", "places", "loop") == [(400_000, 2, True)]
