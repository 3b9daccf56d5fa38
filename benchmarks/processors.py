"""The same searches, compiled for lesser processors."""

import sys
from pathlib import Path

from .measure import duration, print_heading, print_row, run_command

BUILDS = {
    "This processor": {},
    "AVX2": {"NUMBA_CPU_NAME": "x86-64-v3", "NUMBA_CPU_FEATURES": ""},
    "SSE2 only": {"NUMBA_CPU_NAME": "generic"},
}
# A script that prints for each search its seconds and a digest of its rows.
SEARCHES = """
import gapsql, hashlib
from benchmarks import inputs, measure
for kind, bounds in ("gapped_repeats", {}), ("runs", {}), ("gapped_repeats", {"min_copy_length": 12, "max_gap": 1000}):
    search = lambda: getattr(gapsql, kind)(inputs.ecoli(), alphabet="dna", threads=1, max_text=0, **bounds)
    rows = b"".join(search()[column].to_numpy().tobytes() for column in ("start_pos", "end_pos", "period"))
    print(measure.best_seconds(search)[0], hashlib.sha256(rows).hexdigest())
"""


def run(_: Path) -> None:
    """Time three searches under each build. All builds must find the same rows."""
    print_heading("Other processors, on E. coli", "Compiled for", "2-gapped repeats", "Runs", "Copies ≥ 12, gap ≤ 1000")
    first_digests = None
    for name, environment in BUILDS.items():
        printed = run_command(sys.executable, "-c", SEARCHES, **environment).output.split()
        timings, digests = printed[::2], printed[1::2]
        first_digests = first_digests or digests
        if digests != first_digests:
            raise SystemExit(f"{name}: the rows differ.")
        print_row(name, *(duration(float(seconds)) for seconds in timings))
