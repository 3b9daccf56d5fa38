"""`tandem_repeats` on human alpha satellite, with long units, and on a region of a chromosome."""

from functools import partial
from pathlib import Path

import gapsql

from . import inputs
from .imperfect import trf_loci
from .measure import GAPSQL, best_seconds, duration, factor, print_heading, print_row, run_command, write_fasta

# Arrays of alpha satellite in chromosome X, as TRF delimits them.
ARRAYS = [(58_506_097, 58_535_111), (58_544_087, 58_558_706), (61_682_048, 61_736_573), (61_865_693, 61_876_945)]
MAX_MONOMER = 200  # a longer unit has several monomers


def run(folder: Path) -> None:
    """Print the tables on satellites and on regions."""
    _scores(folder)
    _long_units(folder)
    _regions(folder)


def _scores(folder: Path) -> None:
    """Compare each tool's best locus with a single monomer as its unit."""
    print_heading("Alpha satellite", "Array", "gapsql's unit", "Its score", "TRF's unit", "Its score", "Relative score")
    for start, stop in ARRAYS:
        text = inputs.chromosome_x()[start:stop].upper()
        rows = gapsql.tandem_repeats(text, alphabet="dna").to_pylist()
        score, period = max((row["score"], row["period"]) for row in rows if row["period"] < MAX_MONOMER)
        loci, _ = trf_loci(folder, text)
        their_score, their_period = max((score, period) for _, _, period, score in loci if period < MAX_MONOMER)
        place = f"{start + 1:,} to {stop:,}"
        print_row(place, period, f"{score:,}", their_period, f"{their_score:,}", f"{score / their_score:.0%}")


def _long_units(folder: Path) -> None:
    """Time `max_period` 10,000 against the default, as a command and as a warm call on both cores."""
    print_heading("Long units", "Input", "Timed as", "Default", "`max_period` 10,000", "Relative time")
    for name, text in {
        "55 to 60 Mb": inputs.chromosome_x()[55_000_000:60_000_000],
        "70 Mb": inputs.chromosome_x(),
    }.items():
        fasta = write_fasta(folder / "x.fa", [text], width=70)
        command = partial(run_command, *GAPSQL, "find", "tandem_repeats", fasta, "-o", folder / "rows.tsv")
        call = partial(gapsql.tandem_repeats, text, alphabet="dna", max_text=0)
        works = {
            "a command": (command, partial(command, "--max-period", 10_000)),
            "a call": (call, partial(call, max_period=10_000)),
        }
        for how, pair in works.items():
            usual, wide = best_seconds(*pair, rounds=3)
            print_row(name, how, duration(usual), duration(wide), factor(wide / usual))


def _regions(folder: Path) -> None:
    """Time 1 Mb of chromosome X against all of it, and against a search of no position, which only reads the file."""
    fasta = write_fasta(folder / "x.fa", [inputs.chromosome_x()], width=70)
    conditions = ("start_pos > 0", "start_pos BETWEEN 1000000 AND 2000000", "start_pos > 100000000")
    print_heading(
        "A region of 1 Mb in 70 Mb", "Search", "Timed as", "The whole", "The region", "Reading alone", "Share"
    )
    for search in ("tandem_repeats", "gapped_repeats"):
        command = partial(run_command, *GAPSQL, "find", search, fasta, "-o", folder / "rows.tsv", "--where")
        works = {
            "a command": [partial(command, where) for where in conditions],
            "a call": [partial(gapsql.find, search, fasta, where=where, max_text=0) for where in conditions],
        }
        for how, three in works.items():
            whole, region, reading = best_seconds(*three, rounds=3)
            print_row(f"`{search}`", how, *map(duration, (whole, region, reading)), f"{region / whole:.0%}")
