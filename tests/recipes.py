"""Documents with planted repeats, and ways to run a search as a recipe, which is to say on a corpus."""

import json
import random

from support import cli, mirror, random_dna

import gapsql

CRISPR = "GTTCACTGCCGTACAGGCAGCTTAGAAA"
STEM, LONG_STEM = "GACTGGTCAGTCCA", random_dna(1200, 9)


def spaced(*parts):
    """Join pieces of DNA with wildcards around them, so that no repeat reaches beyond its piece."""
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


def run(folder, recipe, *variables, corpus="c.duckdb"):
    """Run a search on a corpus in `folder` with `gapsql query --recipe`, and return its rows."""
    options = [part for variable in variables for part in ("--set", variable)]
    done = cli("query", corpus, "--recipe", recipe, "--format", "json", *options, cwd=folder)
    return [tuple(row.values()) for row in json.loads(done.stdout)]


def on_dna(folder, recipe, records, *variables):
    """Load sequences, which are given by name, into a corpus in `folder`. Return a search's rows on them."""
    (folder / "own.fa").write_text("".join(f">{name}\n{text}\n" for name, text in records.items()))
    gapsql.load(folder / "own.duckdb", folder / "own.fa", kinds="runs")
    return run(folder, recipe, *variables, corpus="own.duckdb")


def on_texts(texts, recipe, **variables):
    """Return a search's table for texts, which are given by name, in a table of the user's own."""
    with gapsql.connect() as con:
        rows = [(number, name, "", len(text), "text", text) for number, (name, text) in enumerate(texts.items())]
        con.execute("CREATE TABLE documents (doc_id INT, name TEXT, source TEXT, length INT, alphabet TEXT, text TEXT)")
        con.executemany("INSERT INTO documents VALUES (?, ?, ?, ?, ?, ?)", rows)
        return gapsql.recipe(con, recipe, **variables)


def with_sparse_changes(text, rng, spacing):
    """Change DNA by substitutions and gaps of up to 10 bases.

    Each change has on both sides at least `spacing` unchanged bases for each base that it changes.
    """
    changed, position, last_size = "", 0, 0
    while True:
        kind = rng.choice("XXXXID")
        size = 1 if kind == "X" else rng.randint(1, 10)
        kept = spacing * max(size, last_size) + rng.randrange(8)
        if position + kept + size + spacing * size > len(text):
            return changed + text[position:]
        changed += text[position : position + kept]
        position += kept
        if kind == "X":
            changed += rng.choice("ACGT".replace(text[position], ""))
        elif kind == "I":
            changed += "".join(rng.choices("ACGT", k=size))
        position += size * (kind != "I")
        last_size = size
