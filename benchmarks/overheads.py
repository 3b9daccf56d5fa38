"""What threads gain, and what SQL, text and starting up cost."""

import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import pyarrow as pa

import gapsql
from gapsql.documents.letters import words

from . import inputs
from .measure import GAPSQL, best_seconds, duration, factor, print_heading, print_row, run_command

JOIN = "SELECT period, count(*) FROM {} d, gapped_repeats(d.text, alphabet := 'dna', max_text := 0) GROUP BY period"
# A script that runs as many different queries as its argument says.
MANY_QUERIES = """
import gapsql, sys
con = gapsql.connect()
for i in range(int(sys.argv[1])):
    con.execute("SELECT count(*) FROM gapped_repeats(?)", ["abaab" * 2000 + str(i)]).fetchall()
"""


def _ratio(
    name: str, work: Callable[[], object], against: str, other: Callable[[], object], gain: bool = False
) -> None:
    """Print a row that times `work` beside `other`: how much faster it is if `gain` is set, or else how much slower."""
    # A shared host's second core comes and goes for seconds at a time.
    rounds = 150 if gain else 25
    ours, theirs = best_seconds(work, other, rounds=rounds)
    print_row(name, duration(ours), against, duration(theirs), factor(theirs / ours if gain else ours / theirs))


def run(_: Path) -> None:
    """Print the tables on threads, and on SQL and text."""
    text = inputs.ecoli()
    chromosome = inputs.chromosome_x()[:30_000_000]
    python = partial(gapsql.gapped_repeats, text, alphabet="dna", threads=1, max_text=0)
    con = gapsql.connect()
    for table, letters, size in (("genome", text, len(text)), ("reads", text, 150), ("more_reads", chromosome, 150)):
        pieces = pa.table({"text": [letters[i : i + size] for i in range(0, len(letters), size)]})
        con.from_arrow(pieces).create(table)

    def join(table: str, threads: int = 1) -> Callable[[], object]:
        """Return a function that runs the lateral join on a table."""
        return lambda: con.execute(f"SET threads = {threads}; {JOIN.format(table)}").fetchall()

    print_heading("Threads", "Work", "Two threads", "Against", "Its time", "Faster by")
    _ratio("E. coli in Python", partial(python, threads=2), "one thread", python, gain=True)
    long = partial(gapsql.gapped_repeats, chromosome, **python.keywords)
    _ratio("30 Mb of chromosome X in Python", partial(long, threads=2), "one thread", long, gain=True)
    with ThreadPoolExecutor(2) as pool:

        def side_by_side() -> object:
            return [future.result() for future in (pool.submit(python), pool.submit(python))]

        name = "For comparison: two unrelated one-thread searches"
        _ratio(name, side_by_side, "one after the other", lambda: (python(), python()), gain=True)
    _ratio("200,000 reads of 150 in SQL", join("more_reads", 2), "one thread", join("more_reads"), gain=True)

    print_heading("SQL and text", "Work", "Time", "Against", "Its time", "Slower by")
    _ratio("Lateral join with `GROUP BY`, E. coli", join("genome"), "the Python call", python)
    _ratio("The same, as reads of 150", join("reads"), "the Python call", python)
    _ratio("`copy_text` at its default", partial(python, max_text=1000), "`max_text=0`", python)
    in_letters = partial(gapsql.gapped_repeats, inputs.bible(), threads=1, max_text=0)
    _ratio("The Bible in words", partial(in_letters, alphabet="words"), "in characters", in_letters)
    _ratio("Splitting it into words", lambda: words.count(pa.array([inputs.bible()])), "in characters", in_letters)


def start_up(folder: Path) -> None:
    """Print the time of the first search, which compiles, and of later ones, and check that memory stays level."""
    print_heading("Starting up", "Command", "Time")
    search = [sys.executable, "-c", "import gapsql; gapsql.gapped_repeats('ACGTT' * 999, alphabet='dna')"]
    cache = {"NUMBA_CACHE_DIR": str(folder / "cache")}
    corpus = folder / "small.duckdb"
    gapsql.load(corpus, Path(__file__).parent.parent / "samples" / "ecoli536.fa")
    print_row("The first search after installing", duration(run_command(*search, **cache).seconds))
    commands = {
        "A search in a later process": search,
        "`gapsql --help`": [*GAPSQL, "--help"],
        "`gapsql query` on a stored table": [*GAPSQL, "query", corpus, "SELECT count(*) FROM runs"],
    }
    for name, command in commands.items():
        print_row(name, duration(min(run_command(*command, **cache).seconds for _ in range(3))))
    few, many = (run_command(sys.executable, "-c", MANY_QUERIES, queries).mebibytes for queries in (100, 2000))
    print_row("Peak memory after 100 queries / after 2,000", f"{few:.0f} MiB / {many:.0f} MiB")
