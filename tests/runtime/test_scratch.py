import os
import signal
import subprocess
import sys

from support import SAMPLE, cli

from gapsql.runtime.scratch import scratch_folder

HOLDING = """
import pathlib, sys
from gapsql.runtime.scratch import scratch_folder
with scratch_folder(pathlib.Path(sys.argv[1])) as folder:
    (folder / "part").write_text("x")
    print(flush=True)
    sys.stdin.read()
"""


def test_only_the_folders_of_dead_processes_are_cleared_away(tmp_path):
    (tmp_path / ".gapsql-notes").mkdir()
    command = [sys.executable, "-c", HOLDING, tmp_path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        with scratch_folder(tmp_path), scratch_folder(tmp_path):
            assert len(os.listdir(tmp_path)) == 4
        assert len(list(tmp_path.glob("*/part"))) == 1
        holder.send_signal(signal.SIGKILL)
    cli("find", "crispr_arrays", SAMPLE, "-o", tmp_path / "rows.csv")
    assert sorted(os.listdir(tmp_path)) == [".gapsql-notes", "rows.csv"]
