"""Timing, and printing a table as it is measured."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

GAPSQL = [sys.executable, "-m", "gapsql"]
ASK = "import gapsql, sys; gapsql.connect().execute(sys.argv[1], sys.argv[2:]).fetchall()"  # a query, and parameters


def best(*works: Callable[[], object], rounds: int = 7) -> list[float]:
    """The least seconds of each work. They take turns, so that a noisy moment hits them alike."""
    times = [float("inf")] * len(works)
    for _ in range(rounds):
        for i, work in enumerate(works):
            started = time.perf_counter()
            work()
            times[i] = min(times[i], time.perf_counter() - started)
    return times


class Run(NamedTuple):
    seconds: float
    mebibytes: float
    output: str


def process(*command: object, **environment: str) -> Run:
    """One run of a command, with its peak resident memory."""
    started = time.perf_counter()
    # GNU time, since a child forked from this large process would inherit its peak.
    done = subprocess.run(
        ["time", "-f", "%M", *map(str, command)], capture_output=True, text=True, env=os.environ | environment
    )
    if done.returncode:
        raise SystemExit(done.stderr)
    return Run(time.perf_counter() - started, int(done.stderr.split()[-1]) / 1024, done.stdout)


def write_fasta(path: Path, sequences: list[str], width: int = 2**31) -> Path:
    with path.open("w") as file:
        for number, sequence in enumerate(sequences):
            file.write(f">s{number}\n")
            file.writelines(f"{sequence[start : start + width]}\n" for start in range(0, len(sequence), width))
    return path


def heading(title: str, *columns: str) -> None:
    print(f"\n### {title}\n")
    row(*columns)
    print("|" + "---|" * len(columns))


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def duration(seconds: float) -> str:
    return f"{seconds * 1000:.0f} ms" if seconds < 1 else f"{seconds:.1f} s"


def times(ratio: float) -> str:
    return f"{ratio:.0f}×" if ratio >= 20 else f"{ratio:.1f}×" if ratio >= 3 else f"{ratio:.2f}×"
