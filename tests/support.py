"""Words and small helpers that several test modules share."""

import multiprocessing
import os
import random
import runpy
import subprocess
import sys
import tempfile
from pathlib import Path

import duckdb
from hypothesis import strategies as st

import gapsql

ROOT = Path(__file__).parent.parent
SAMPLE = ROOT / "samples" / "ecoli536.fa"
COMMAND = [sys.executable, "-m", "gapsql"]
KINDS = ["runs", "gapped_repeats", "subrepetitions", "gapped_palindromes", "inverted_repeats"]


SCORED = ["approximate_repeats", "approximate_inverted_repeats", "tandem_repeats"]


def mirror(text):
    return text[::-1].translate(str.maketrans("ACGT", "TGCA"))


def mutated(text, rate, seed=0, indels=False):
    rng = random.Random(seed)
    changes = ["A", "C", "G", "T", *["", "AC"] * indels]
    return "".join(rng.choice(changes) if rng.random() < rate else letter for letter in text)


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
            word += [earlier, earlier[::-1], mirror(earlier)][step - 4]
    return word[:size]


def built_words(letters=("AT", "ACGT", "ACGTACGTN"), sizes=(5, 70, 200, 450)):
    return st.builds(built_word, st.integers(0, 10**9), st.sampled_from(sizes), st.sampled_from(letters))


# Importing takes most of a command's time, so each one is forked from a process that has done that.
_forks = multiprocessing.get_context("forkserver")
_forks.set_forkserver_preload(
    ["gapsql.cli.commands", "gapsql.api.load", "gapsql.cli.messages", "gapsql.jit.machine_code"]
    + ["gapsql.api.find", "filelock", "hypothesis.strategies", "pandas", "pyarrow.dataset", "pytest"]
    + ["gapsql.report", "gapsql.api.dedup"]
    + ["typer._adapters"]  # which imports pydantic; a module that does not exist is passed over
)


def _command(arguments, cwd, streams, setup):
    for descriptor, name in enumerate(("in", "out", "err")):
        os.dup2(os.open(f"{streams}/{name}", os.O_RDWR), descriptor)
    os.chdir(cwd)
    sys.argv[1:], sys.stdin = arguments, open(0, closefd=False)  # noqa: SIM115
    exec(setup, {})
    runpy.run_module("gapsql", run_name="__main__")


def cli(*arguments, check=True, cwd=".", input="", setup=""):
    """Run the command in a process of its own, after the code in `setup`. It must never show a traceback."""
    with tempfile.TemporaryDirectory() as streams:
        for name, content in {"in": input, "out": "", "err": ""}.items():
            Path(streams, name).write_text(content)
        arguments = list(map(str, arguments))
        (process := _forks.Process(target=_command, args=(arguments, os.path.abspath(cwd), streams, setup))).start()
        process.join(300)
        process.kill()
        output, errors = (Path(streams, name).read_text() for name in ("out", "err"))
    assert "Traceback" not in errors, errors
    assert check is None or (process.exitcode == 0) == check, errors
    return subprocess.CompletedProcess(arguments, process.exitcode, output, errors)


def python(script, *arguments, **options):
    """What a fresh interpreter prints."""
    command = [sys.executable, "-c", script, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, **options)
    assert done.returncode == 0 and "Traceback" not in done.stderr, done.stderr
    return done.stdout


def ask(corpus, query, parameters=()):
    with gapsql.connect(corpus, read_only=True) as con:
        return con.execute(query, parameters).fetchall()


def contents(corpus, ids=True):
    """Every document and row of a corpus, in a form that can be compared."""
    key = "doc_id" if ids else "source, name"
    connect = gapsql.connect if os.path.isdir(corpus) else duckdb.connect  # a file needs none of the functions
    with connect(corpus, read_only=True) as con:
        documents = f"SELECT {key}, name, source, length, alphabet, md5(text), meta FROM documents ORDER BY doc_id"
        found = {"documents": con.execute(documents).fetchall()}
        if not ids:
            found["documents"].sort(key=lambda row: row[0])
        for (kind,) in con.execute("SELECT kind FROM corpus_settings").fetchall():
            digest = f"SELECT {key}, count(*), sum(hash(*COLUMNS(r.* EXCLUDE doc_id))) FROM {kind} r"
            digest += " LEFT JOIN (SELECT doc_id, source, name FROM documents) USING (doc_id)"
            found[kind] = con.execute(f"{digest} GROUP BY ALL ORDER BY ALL").fetchall()
    return found


def tuples(table, *columns):
    return [tuple(row.values()) for row in (table.select(columns) if columns else table).to_pylist()]


@st.composite
def built_collections(draw, **shape):
    """A built word cut into documents, which then share passages. Some are empty."""
    word = draw(built_words(**shape))
    cuts = sorted(draw(st.lists(st.integers(0, len(word)), max_size=6)))
    return [word[start:stop] for start, stop in zip([0, *cuts], [*cuts, len(word)], strict=True)]
