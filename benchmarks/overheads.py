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
from .measure import GAPSQL, best, duration, heading, process, row, times

JOIN = "SELECT period, count(*) FROM {} d, gapped_repeats(d.text, alphabet := 'dna', max_text := 0) GROUP BY period"


def _ratio(
    name: str, work: Callable[[], object], against: str, other: Callable[[], object], gain: bool = False
) -> None:
    # A shared host's second core comes and goes for seconds at a time.
    ours, theirs = best(work, other, rounds=150 if gain else 25)
    row(name, duration(ours), against, duration(theirs), times(theirs / ours if gain else ours / theirs))


def run(_: Path) -> None:
    text, chromosome = inputs.ecoli(), inputs.chromosome_x()[:30_000_000]
    python = partial(gapsql.gapped_repeats, text, alphabet="dna", threads=1, max_text=0)
    con = gapsql.connect()
    for table, letters, size in (("genome", text, len(text)), ("reads", text, 150), ("more_reads", chromosome, 150)):
        pieces = pa.table({"text": [letters[i : i + size] for i in range(0, len(letters), size)]})
        con.from_arrow(pieces).create(table)

    def join(table: str, threads: int = 1) -> Callable[[], object]:
        return lambda: con.execute(f"SET threads = {threads}; {JOIN.format(table)}").fetchall()

    heading("Threads", "Work", "Two threads", "Against", "Its time", "Faster by")
    _ratio("E. coli in Python", partial(python, threads=2), "one thread", python, gain=True)
    long = partial(gapsql.gapped_repeats, chromosome, **python.keywords)
    _ratio("30 Mb of chromosome X in Python", partial(long, threads=2), "one thread", long, gain=True)
    with ThreadPoolExecutor(2) as pool:

        def side_by_side() -> object:
            return [future.result() for future in (pool.submit(python), pool.submit(python))]

        name = "For comparison: two unrelated one-thread searches"
        _ratio(name, side_by_side, "one after the other", lambda: (python(), python()), gain=True)
    _ratio("200,000 reads of 150 in SQL", join("more_reads", 2), "one thread", join("more_reads"), gain=True)

    heading("SQL and text", "Work", "Time", "Against", "Its time", "Slower by")
    _ratio("Lateral join with `GROUP BY`, E. coli", join("genome"), "the Python call", python)
    _ratio("The same, as reads of 150", join("reads"), "the Python call", python)
    _ratio("`copy_text` at its default", partial(python, max_text=1000), "`max_text=0`", python)
    in_letters = partial(gapsql.gapped_repeats, inputs.bible(), threads=1, max_text=0)
    _ratio("The Bible in words", partial(in_letters, alphabet="words"), "in characters", in_letters)
    _ratio("Splitting it into words", lambda: words.count(pa.array([inputs.bible()])), "in characters", in_letters)


def start_up(folder: Path) -> None:
    heading("Starting up", "Command", "Time")
    search = [sys.executable, "-c", "import gapsql; gapsql.gapped_repeats('ACGTT' * 999, alphabet='dna')"]
    cache, corpus = {"NUMBA_CACHE_DIR": str(folder / "cache")}, folder / "small.duckdb"
    gapsql.load(corpus, Path(__file__).parent.parent / "samples" / "ecoli536.fa")
    row("The first search after installing", duration(process(*search, **cache).seconds))
    for name, command in {
        "A search in a later process": search,
        "`gapsql --help`": [*GAPSQL, "--help"],
        "`gapsql query` on a stored table": [*GAPSQL, "query", corpus, "SELECT count(*) FROM runs"],
    }.items():
        row(name, duration(min(process(*command, **cache).seconds for _ in range(3))))
    script = """if True:
        import gapsql, sys
        con = gapsql.connect()
        for i in range(int(sys.argv[1])):
            con.execute("SELECT count(*) FROM gapped_repeats(?)", ["abaab" * 2000 + str(i)]).fetchall()"""
    few, many = (process(sys.executable, "-c", script, queries).mebibytes for queries in (100, 2000))
    row("Peak memory after 100 queries / after 2,000", f"{few:.0f} MiB / {many:.0f} MiB")
