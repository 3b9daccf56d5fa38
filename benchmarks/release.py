"""Warm searches beside the same calls in the first release, so that a slowdown shows on any machine."""

from pathlib import Path

from . import inputs
from .measure import beside_release, duration, heading, row, times

# Prints the least seconds of a call, and a digest of its rows.
TIMED = """
import gapsql, json, sys, timeit
path, kind, bounds, rounds = sys.argv[1:]
text = open(path).read()
search = lambda: getattr(gapsql, kind)(text, alphabet="dna", threads=1, max_text=0, **json.loads(bounds))
rows = search()
digest = hash(tuple(sum(rows[column].to_pylist()) for column in ("start_pos", "end_pos", "period")))
del rows
print(min(timeit.repeat(search, number=1, repeat=int(rounds))), digest)
"""
ANY_DISTANCE = '{"alpha": "inf", "min_copy_length": 100}'
CASES = [
    ("E. coli, all 2-gapped repeats", inputs.ecoli, "gapped_repeats", "{}", 25),
    ("E. coli, all runs", inputs.ecoli, "runs", "{}", 25),
    ("Chromosome X, copies ≥ 100 at any distance", inputs.chromosome_x, "gapped_repeats", ANY_DISTANCE, 3),
]


def run(folder: Path) -> None:
    heading("Against the first release", "Work", "Time", "In the first release", "Faster by")
    for name, letters, *arguments in CASES:
        (text := folder / "text.txt").write_text(letters())
        ours, theirs = beside_release(folder, TIMED, text, *arguments)
        row(name, duration(ours), duration(theirs), times(theirs / ours))
