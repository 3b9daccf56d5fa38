"""Words and small helpers that several test modules share."""

import random
import subprocess
import sys
from pathlib import Path

from hypothesis import strategies as st

import gapsql

ROOT = Path(__file__).parent.parent
SAMPLE = ROOT / "samples" / "ecoli536.fa"
COMMAND = [sys.executable, "-m", "gapsql"]
KINDS = ["runs", "gapped_repeats", "subrepetitions", "gapped_palindromes", "inverted_repeats"]


def triples(table):
    return list(zip(*(table[name].to_pylist() for name in ("start_pos", "end_pos", "period")), strict=True))


def fibonacci(n):
    shorter, longer = "A", "AT"
    while len(longer) < n:
        shorter, longer = longer, longer + shorter
    return longer[:n]


def random_dna(n, seed=0):
    return "".join(random.Random(seed).choices("ACGT", k=n))


def built_word(seed, size, letters):
    """Noise, runs of a few shared units, and direct, reversed and complemented copies of what came before."""
    rng, word = random.Random(seed), ""
    units = ["".join(rng.choices(letters, k=rng.choice([1, 1, 2, 3, 5, 20]))) for _ in range(2)]
    while len(word) < size:
        length, step = int(2 ** rng.uniform(0, 8)), rng.randrange(7)
        begin = rng.randrange(len(word) + 1) if rng.random() < 0.5 else max(0, len(word) - length - rng.randrange(9))
        earlier = word[begin : begin + length]
        if step < 2:
            word += "".join(rng.choices(letters, k=1 + length // 16))
        elif step < 4:
            word += (rng.choice(units) * length)[:length]
        else:
            word += [earlier, earlier[::-1], earlier[::-1].translate(str.maketrans("ACGT", "TGCA"))][step - 4]
    return word[:size]


def built_words(letters=("AT", "ACGT", "ACGTACGTN"), sizes=(5, 70, 200, 450)):
    return st.builds(built_word, st.integers(0, 10**9), st.sampled_from(sizes), st.sampled_from(letters))


def cli(*arguments, check=True, **options):
    """Run the command. Whatever else happens, it never shows a traceback."""
    done = subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=300, **options)
    assert "Traceback" not in done.stderr, done.stderr
    assert (done.returncode == 0) == check, done.stderr
    return done


def ask(corpus, query, parameters=()):
    with gapsql.connect(corpus, read_only=True) as con:
        return con.execute(query, parameters).fetchall()


def contents(corpus, ids=True):
    """Every document and row of a corpus, in a form that can be compared."""
    key = "doc_id" if ids else "source, name"
    found = {
        "documents": ask(
            corpus, f"SELECT {key}, name, source, length, alphabet, md5(text), meta FROM documents ORDER BY doc_id"
        )
    }
    if not ids:
        found["documents"].sort(key=lambda row: row[0])
    for (kind,) in ask(corpus, "SELECT kind FROM corpus_settings"):
        digest = f"SELECT {key}, count(*), sum(hash(*COLUMNS(r.* EXCLUDE doc_id))) FROM {kind} r"
        digest += " LEFT JOIN (SELECT doc_id, source, name FROM documents) USING (doc_id)"
        found[kind] = ask(corpus, f"{digest} GROUP BY ALL ORDER BY ALL")
    return found
