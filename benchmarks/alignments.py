"""Long copies with insertions and deletions: beside blastn, on planted pairs, and on genomes full of repeats."""

import random
from functools import partial
from pathlib import Path

import numpy as np

import gapsql

from . import inputs
from .measure import GAPSQL, best_seconds, duration, factor, print_heading, print_row, run_command, write_fasta

# blastn's pairs that are compared have so many bases, and so high an identity.
MIN_BLAST_LENGTH = 400
MIN_BLAST_IDENTITY = 85
PLANTED_PAIRS = 100
END_TOLERANCE = 30  # bases by which the ends of a row may miss those of a planted pair
PLACES = ("start_pos", "end_pos", "other_start_pos", "other_end_pos")

Stretch = tuple[str, int, int]  # a record's name, and a half-open range in it


def run(folder: Path) -> None:
    """Print the tables on `aligned_repeats` and `dispersed_repeats`."""
    _beside_blastn(folder)
    _planted()
    _full_of_repeats(folder)


def _bacteria() -> dict[str, list[str]]:
    """Return the records of some bacteria, by name."""

    def strain(name: str) -> list[str]:
        return inputs.records(inputs.packaged("ragout-examples", f"{name}.fasta.gz"))

    return {
        "E. coli K-12": strain("MG1655-K12"),
        "S. aureus N315": strain("N315"),
        "V. cholerae O395": strain("O395"),
        "H. pylori G27": strain("G27"),
        "K. pneumoniae HS11286": inputs.klebsiellas("Klebs_HS11286"),
    }


def _beside_blastn(folder: Path) -> None:
    """Align each bacterium with itself, with both tools as whole commands."""
    print_heading("Beside blastn", "Genome", "Pairs", "Share of blastn's bases", "gapsql", "blastn", "Faster by")
    paf, table = folder / "pairs.paf", folder / "pairs.tsv"
    for name, records in _bacteria().items():
        fasta = write_fasta(folder / "genome.fa", records, width=70)
        ours = partial(run_command, *GAPSQL, "find", "aligned_repeats", fasta, "-o", paf)
        blast_options = ["-dust", "no", "-outfmt", "6 qseqid qstart qend sseqid sstart send pident", "-out", table]
        theirs = partial(run_command, "blastn", "-query", fasta, "-subject", fasta, *blast_options)
        our_seconds, their_seconds = best_seconds(ours, theirs, rounds=5)
        our_copies = _copies_in_paf(paf)
        found = _covered(records, our_copies)
        wanted = _covered(records, _copies_of_blastn(table))
        share = (found & wanted).sum() / wanted.sum()
        times = duration(our_seconds), duration(their_seconds), factor(their_seconds / our_seconds)
        print_row(name, f"{len(our_copies) // 2:,}", f"{share:.1%}", *times)


def _copies_in_paf(path: Path) -> list[Stretch]:
    """Return both copies of each pair."""
    copies = []
    for cells in map(str.split, path.read_text().splitlines()):
        copies.append((cells[0], int(cells[2]), int(cells[3])))
        copies.append((cells[5], int(cells[7]), int(cells[8])))
    return copies


def _copies_of_blastn(path: Path) -> list[Stretch]:
    """Return the first copy of each long and close pair whose copies do not overlap. blastn lists each pair twice."""
    copies = []
    for name, first, last, other_name, *other_ends, identity in map(str.split, path.read_text().splitlines()):
        other_first, other_last = sorted(map(int, other_ends))
        are_apart = name != other_name or int(last) < other_first or other_last < int(first)
        if are_apart and int(last) - int(first) + 1 >= MIN_BLAST_LENGTH and float(identity) >= MIN_BLAST_IDENTITY:
            copies.append((name, int(first) - 1, int(last)))
    return copies


def _covered(records: list[str], stretches: list[Stretch]) -> np.ndarray:
    """Return for each base of the records, laid end to end, whether it lies in any of the stretches."""
    covered = {f"s{number}": np.zeros(len(record), bool) for number, record in enumerate(records)}
    for name, start, stop in stretches:
        covered[name][start:stop] = True
    return np.concatenate(list(covered.values()))


def _changed(copy: str, share: float, rng: random.Random) -> str:
    """Change a share of the bases. One change in ten is an insertion or a deletion of up to five bases."""
    changed = ""
    position = 0
    while position < len(copy):
        kind = rng.choices("XID", weights=[18, 1, 1])[0] if rng.random() < share else "="
        if kind == "I":
            changed += "".join(rng.choices("ACGT", k=rng.randint(1, 5)))
        elif kind == "D":
            position += rng.randint(1, 5)
        else:
            changed += copy[position] if kind == "=" else rng.choice("ACGT".replace(copy[position], ""))
            position += 1
    return changed


def _planted() -> None:
    """Plant pairs of 350 to 1,500 bases in random DNA, and count those that come back as one whole row."""
    print_heading("Planted pairs", "Changes", f"Whole, of {PLANTED_PAIRS}", "Rows")
    for share in (0.01, 0.06, 0.12, 0.15):
        rng = random.Random(1)
        text = ""
        planted = []
        for _ in range(PLANTED_PAIRS):
            before, copy, gap = ("".join(rng.choices("ACGT", k=size)) for size in (3000, rng.randint(350, 1500), 5000))
            other = _changed(copy, share, rng)
            planted.append(len(text) + np.cumsum([len(before) + 1, len(copy) - 1, len(gap) + 1, len(other) - 1]))
            text += before + copy + gap + other
        table = gapsql.aligned_repeats([text])
        rows = np.column_stack([table[name] for name in PLACES])
        whole = sum((np.abs(rows - ends).max(axis=1) <= END_TOLERANCE).any() for ends in planted)
        print_row(f"{share:.0%}", whole, len(rows))


def _full_of_repeats(folder: Path) -> None:
    """Run both searches once on inputs that have many copies of everything."""
    rng = random.Random(1)
    element, monomer = inputs.noise(1300, 1), inputs.noise(171, 2)
    genomes = {
        "Plasmodium, 23 Mb": inputs.plasmodium(),
        "Chromosome X, 70 Mb": [inputs.chromosome_x()],
        "1,000 copies of 1,300 bases": [
            "".join(_changed(element, 0.03, rng) + inputs.noise(999, n) for n in range(3, 1003))
        ],
        "A satellite of 3 Mb": ["".join(_changed(monomer, 0.03, rng) for _ in range(3_000_000 // 171))],
    }
    print_heading("Genomes full of repeats", "Input", "Search", "Rows", "Time", "Peak memory")
    for name, records in genomes.items():
        fasta = write_fasta(folder / "genome.fa", records, width=70)
        for search, output in (("aligned_repeats", folder / "rows.paf"), ("dispersed_repeats", folder / "rows.bed")):
            done = run_command(*GAPSQL, "find", search, fasta, "-o", output)
            with output.open("rb") as lines:
                rows = sum(1 for _ in lines)
            print_row(name, f"`{search}`", f"{rows:,}", duration(done.seconds), f"{done.mebibytes:,.0f} MiB")
