"""Time functions and commands, and print tables in Markdown as they are measured."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

GAPSQL = [sys.executable, "-m", "gapsql"]
# A script that takes a query and its parameters as arguments.
ASK = "import gapsql, sys; gapsql.connect().execute(sys.argv[1], sys.argv[2:]).fetchall()"


def best_seconds(*works: Callable[[], object], rounds: int = 7) -> list[float]:
    """Return the least seconds that each function takes. They take turns, so that a noisy moment hits them alike."""
    least = [float("inf")] * len(works)
    for _ in range(rounds):
        for i, work in enumerate(works):
            started = time.perf_counter()
            work()
            least[i] = min(least[i], time.perf_counter() - started)
    return least


class Run(NamedTuple):
    """The time, the peak resident memory and the standard output of one run of a command."""

    seconds: float
    mebibytes: float
    output: str


def run_command(*command: object, **environment: str) -> Run:
    """Run a command once, with some more environment variables. Exit if it fails."""
    started = time.perf_counter()
    # GNU time, since a child forked from this large process would inherit its peak.
    done = subprocess.run(
        ["time", "-f", "%M", *map(str, command)], capture_output=True, text=True, env=os.environ | environment
    )
    if done.returncode:
        raise SystemExit(done.stderr)
    kibibytes = int(done.stderr.split()[-1])
    return Run(time.perf_counter() - started, kibibytes / 1024, done.stdout)


def write_fasta(path: Path, sequences: list[str], width: int = 2**31) -> Path:
    """Write sequences as records named s0, s1 and so on, in lines of `width` letters. Return the path."""
    with path.open("w") as file:
        for number, sequence in enumerate(sequences):
            file.write(f">s{number}\n")
            file.writelines(f"{sequence[start : start + width]}\n" for start in range(0, len(sequence), width))
    return path


def print_heading(title: str, *columns: str) -> None:
    """Print a table's title and the names of its columns."""
    print(f"\n### {title}\n")
    print_row(*columns)
    print("|" + "---|" * len(columns))


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def duration(seconds: float) -> str:
    return f"{seconds * 1000:.0f} ms" if seconds < 1 else f"{seconds:.1f} s"


def factor(ratio: float) -> str:
    """Return a ratio as a factor with two or three digits, such as 1.25×, 4.2× or 30×."""
    if ratio >= 20:
        return f"{ratio:.0f}×"
    if ratio >= 3:
        return f"{ratio:.1f}×"
    return f"{ratio:.2f}×"
