"""Timing, and printing a table as it is measured."""

import io
import os
import subprocess
import sys
import tarfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

GAPSQL = [sys.executable, "-m", "gapsql"]
FIRST_RELEASE = "42a98d4"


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


def _released(folder: Path) -> dict[str, str]:
    """The environment in which `python -P` imports the first release, taken from the git history."""
    archive = subprocess.check_output(["git", "archive", FIRST_RELEASE, "gapsql", "sql"], cwd=Path(__file__).parents[1])
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder / "released", filter="data")
    return {"PYTHONPATH": str(folder / "released")}


def beside_release(folder: Path, script: str, *arguments: object) -> tuple[float, float]:
    """The least seconds that a script prints, now and in the first release. What it prints after them must agree."""
    command = [sys.executable, "-P", "-c", script, *arguments]
    outputs = [process(*command, **environment).output.split() for environment in [{}, _released(folder)] * 3]
    if any(output[1:] != outputs[0][1:] for output in outputs):
        raise SystemExit(f"The first release gives another result for {arguments}.")
    seconds = [float(output[0]) for output in outputs]
    return min(seconds[::2]), min(seconds[1::2])


def write_fasta(path: Path, sequences: list[str]) -> Path:
    with path.open("w") as file:
        file.writelines(f">s{i}\n{sequence}\n" for i, sequence in enumerate(sequences))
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
