"""Run the sections that the command line names, or all of them. Each gets a temporary folder for its files."""

import compileall
import sys
import tempfile
from pathlib import Path

import gapsql

from . import (
    across,
    alignments,
    cluster,
    commands,
    dedup,
    finding,
    human,
    imperfect,
    loading,
    long_copies,
    overheads,
    processors,
    reading,
    records,
    satellites,
    scaling,
    vmatch,
)

SECTIONS = {
    "commands": commands.run,
    "vmatch": vmatch.run,
    "find": finding.run,
    "features": finding.features,
    "across": across.run,
    "approximate": imperfect.approximate,
    "tandem": imperfect.tandem,
    "satellites": satellites.run,
    "aligned": alignments.run,
    "processors": processors.run,
    "long": long_copies.run,
    "counted": long_copies.counted,
    "hard": scaling.hard_words,
    "growth": scaling.growth,
    "overheads": overheads.run,
    "start": overheads.start_up,
    "reading": reading.run,
    "records": records.run,
    "loading": loading.run,
    "human": human.run,
    "dedup": dedup.run,
    "pages": dedup.on_pages,
    "cluster": cluster.run,
}

if unknown := set(sys.argv[1:]) - SECTIONS.keys():
    sys.exit(f"There is no section {unknown.pop()!r}. The sections are {', '.join(SECTIONS)}.")
compileall.compile_dir(Path(gapsql.__file__).parent, quiet=1)  # as pip has done for the other tools
for name in sys.argv[1:] or SECTIONS:
    with tempfile.TemporaryDirectory() as folder:
        SECTIONS[name](Path(folder))
