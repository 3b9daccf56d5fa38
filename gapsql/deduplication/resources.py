"""Choose where the tasks of a run work: on which threads or cluster, with how much memory, and in which folder."""

import os
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from gapsql.deduplication.writing.destination import Destination
from gapsql.notices import log
from gapsql.parameters import thread_count
from gapsql.runtime.runners import Cluster, Runner, ThreadPool
from gapsql.runtime.scratch import scratch_folder
from gapsql.runtime.visibility import shared_scratch_folder

PROCESS_BYTES = 170 << 20  # what Python and the libraries take, before any work
DEFAULT_MEMORY_LIMIT = 2 * 10**9
MIN_TASK_MEMORY = 8 << 20
WORTHWHILE_TASK_MEMORY = 64 << 20  # a further thread is started only if each one gets this much


def start_runner(values: dict[str, Any]) -> tuple[Runner, int]:
    """Return the threads or the cluster that will run the tasks, and the bytes of memory that each task may use."""
    memory_limit = values["memory_limit"] or DEFAULT_MEMORY_LIMIT
    if memory_limit < PROCESS_BYTES + WORTHWHILE_TASK_MEMORY:
        log.warning(
            "Python and its libraries take about %d MB, which a limit this low cannot cover.", PROCESS_BYTES // 10**6
        )
    free_memory = max(memory_limit - PROCESS_BYTES, MIN_TASK_MEMORY)
    if values["scheduler"]:
        return Cluster(values["scheduler"], values["threads"] or 1), free_memory
    affordable_slots = max(free_memory // WORTHWHILE_TASK_MEMORY, 1)
    slots = min(thread_count(values["threads"]), affordable_slots)
    return ThreadPool(slots), free_memory // slots


def make_work_folder(
    stack: ExitStack, destination: Destination | None, runner: Runner, paths: list[str], log_path: Path | None
) -> Path:
    """Make the folder in which the tasks exchange their files. It is removed when the stack closes."""
    if destination:
        return stack.enter_context(destination.work_folder())
    if not isinstance(runner, Cluster):
        return stack.enter_context(scratch_folder())
    homes = [Path(tempfile.gettempdir()), Path.cwd()]  # the first one that all workers can write to is taken
    if log_path:
        homes.append(log_path.parent)
    if paths:  # the workers must see the input in any case
        first_input = Path(os.path.realpath(os.path.expanduser(paths[0])))
        homes.append(next(folder for folder in (first_input, *first_input.parents) if os.path.isdir(folder)))
    return stack.enter_context(shared_scratch_folder(runner, homes))
