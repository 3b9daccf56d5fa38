"""Check that a cluster's workers see the client's files, and say which path they miss and why."""

import os
import socket
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from gapsql.errors import ArgumentError

from .runners import Cluster
from .scratch import scratch_folder


def work_folder_problem(work: Path, home: Path, role: str) -> str | None:
    """Say why this worker cannot use the folder `work`, which the client has made inside `home`.

    Return None if the worker can use the folder. `role` says what `home` is to the user, such as "the output folder".
    """
    worker = f"The worker on {socket.gethostname()}"
    try:
        os.stat(work)
        if os.access(work, os.W_OK | os.X_OK):
            return None
    except (FileNotFoundError, NotADirectoryError):
        if os.path.isdir(home):
            return f"{worker} cannot see {role} {home}: it has a folder of that name, but not the client's."
        return f"{worker} cannot see {role} {home}."
    except PermissionError:
        pass
    return f"{worker} may not write in {role} {home}."


def input_problem(path: str, source: str, is_piped: bool) -> str | None:
    """Say that this worker cannot see an input, in words that follow the input's name. Return None if it can.

    `source` is the path that messages show. A corpus may know the file by another one than it is now opened by.
    Piped input and data frames reach the workers as a copy, and `path` is then that copy.
    """
    try:
        os.stat(path)
    except (FileNotFoundError, NotADirectoryError):
        unseen = f"a worker on {socket.gethostname()} cannot see"
        if is_piped:
            return f"{unseen} its temporary copy {path}. Save it as a file on a shared file system, and name that file"
        missing = "this path" if path == source else path
        return f"{unseen} {missing}. Put the input on a shared file system, under the same path on every machine"
    except OSError:  # the task that opens the file reports any other cause
        pass
    return None


@contextmanager
def shared_scratch_folder(cluster: Cluster, homes: Iterable[Path]) -> Iterator[Path]:
    """Make a hidden temporary folder in the first of `homes` where the client and all present workers can write."""
    problems = []
    for home in dict.fromkeys(map(Path.absolute, homes)):
        with ExitStack() as stack:
            try:
                folder = stack.enter_context(scratch_folder(home))
            except OSError as error:
                problems.append(f"The client cannot write in the folder {home}: {error.strerror}.")
                continue
            answers = cluster.run_on_every_worker(work_folder_problem, folder, home, "the folder")
            refusals = [answer for answer in answers if answer]
            if not refusals:
                yield folder
                return
            problems.append(refusals[0])
    raise ArgumentError(
        "There is no place for the temporary files that the client and the workers share.\n  {}\n"
        "Name a folder on a shared file system with $output. With $dry_run=true, no cleaned file is written there.",
        "\n  ".join(problems),
    )
