"""Real texts from Debian's packages, and words made to be hard."""

import gzip
import lzma
import re
import subprocess
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np

PACKAGES = "the packages that docs/performance.md lists"


def packaged(package: str, name: str) -> Path:
    """Return the path of a file that a Debian package has installed, or exit."""
    listing = subprocess.run(["dpkg", "-L", package], capture_output=True, text=True).stdout
    for path in map(Path, listing.splitlines()):
        if path.name == name:
            return path
    raise SystemExit(f"{name} is missing. Install {PACKAGES}.")


def _sequence(path: Path) -> str:
    """Return the first sequence of a gzipped FASTA file."""
    content = gzip.decompress(path.read_bytes()).decode()
    after_header = content.partition("\n")[2]
    return after_header.partition(">")[0].replace("\n", "")


@cache
def ecoli() -> str:
    """Return the genome of E. coli 536, of 4.9 Mb."""
    return _sequence(packaged("bowtie-examples", "NC_008253.fna.gz"))


def genomes(count: int) -> list[str]:
    """Return a collection of so many rotations of E. coli."""
    return [ecoli()[1000 * i :] + ecoli()[: 1000 * i] for i in range(count)]


@cache
def chromosome_x() -> str:
    """Return the first 70 Mb of the human chromosome X."""
    return _sequence(packaged("smalt-examples", "hs37chrXtrunc.fa.gz"))


@cache
def plasmodium() -> list[str]:
    """Return the 14 chromosomes of Plasmodium falciparum, of which four fifths are A or T."""
    return records(packaged("smalt-examples", "genome_1.fa.gz"))


@cache
def bible() -> str:
    """Return the King James Bible, with a verse on each line."""
    return subprocess.run(["bible", "-l0", "gen1:1-rev22:21"], capture_output=True, text=True, check=True).stdout


def records(path: Path) -> list[str]:
    """Return the sequences of a FASTA file that is compressed with xz or gzip."""
    codec = lzma if path.suffix == ".xz" else gzip
    content = codec.decompress(path.read_bytes()).decode()
    return [record.partition("\n")[2].replace("\n", "") for record in content.split("\n>")]


def klebsiellas(*strains: str) -> list[str]:
    """Return the chromosomes and plasmids of some strains of Klebsiella."""
    return [text for strain in strains for text in records(packaged("kleborate-examples", f"{strain}.fna.xz"))]


@cache
def dictionary() -> list[str]:
    """Return the entries of the English dictionary GCIDE, 40 MB in all."""
    text = gzip.decompress(packaged("dict-gcide", "gcide.dict.dz").read_bytes()).decode("cp1252", "replace")
    return re.split(r"\n\n(?=\S)", text)


def spell(codes: np.ndarray, letters: str = "ATCG") -> str:
    """Return the text that has `letters[code]` for each code."""
    return np.frombuffer(letters.encode("utf-32-le"), np.uint32)[codes].tobytes().decode("utf-32-le")


def noise(n: int, seed: int = 0) -> str:
    """Return n random bases."""
    return spell(np.random.default_rng(seed).integers(4, size=n))


def _morphic(image_of_a: str, image_of_t: str) -> Callable[[int], str]:
    """Return a maker of the word that grows from A if each A and T is replaced by its image, again and again."""

    def word(n: int) -> str:
        text = "A"
        while len(text) < n:
            text = text.translate({ord("A"): image_of_a, ord("T"): image_of_t})
        return text[:n]

    return word


def _power(unit: str) -> Callable[[int], str]:
    """Return a maker of the word that repeats a unit."""
    return lambda n: (unit * (n // len(unit) + 1))[:n]


def _mutated(unit: str, rate: float) -> Callable[[int], str]:
    """Return a maker of the word that repeats a unit, with the share `rate` of its letters drawn at random."""

    def word(n: int) -> str:
        rng = np.random.default_rng(1)
        codes = np.resize(["ATCG".index(letter) for letter in unit], n)
        return spell(np.where(rng.random(n) < rate, rng.integers(4, size=n), codes))

    return word


def _stutter(n: int) -> str:
    """Return runs of five different units, with lengths spread evenly over the powers of two up to 2,048."""
    rng = np.random.default_rng(1)
    units = rng.choice(["A", "AT", "ACG", "CGT", "AACAG"], n // 100)
    lengths = (2 ** rng.uniform(0, 11, len(units))).astype(int)
    runs = zip(units.tolist(), lengths, noise(len(units)), strict=True)
    return "".join(_power(unit)(length) + spacer for unit, length, spacer in runs)[:n]


def _wide(n: int) -> str:
    """Return a word over 320 letters of up to four bytes, mostly in copies of what came shortly before."""
    rng = np.random.default_rng(1)
    codes = (320 * rng.random(n + 300) ** 3).astype(int)  # with room for the last copy
    position = 1100  # past the longest distance
    while position < n:
        length = int(2 ** rng.uniform(0, 8))
        distance = rng.integers(1, 4 * length + 1)
        codes[position : position + length] = np.resize(codes[position - distance : position], length)
        position += length + rng.geometric(0.1)
    first_letters = (0x41, 0x410, 0x4E00, 0x1F600)  # Latin, Cyrillic, Chinese and emoji
    letters = "".join(chr(first + i) for first in first_letters for i in range(80))
    return spell(codes[:n], letters)


def _staircase(n: int) -> str:
    """Return the first n letters of T AT AAT AAAT and so on."""
    return "".join("A" * k + "T" for k in range(int((2 * n) ** 0.5) + 2))[:n]


# Each function makes a word of about the length that it is given.
HARD_WORDS: dict[str, Callable[[int], str]] = {
    "Fibonacci": _morphic("AT", "A"),
    "Thue-Morse": _morphic("AT", "TA"),
    "`a^n`": _power("A"),
    "`(AT)^k`": _power("AT"),
    "`(0110)^k`": _power("ATTA"),
    "stutter": _stutter,
    "satellite": _mutated(noise(171), 0.002),
    "320 letters": _wide,
    # These aim at the scan's probes, and at the handling of periodic anchors.
    "period doubling": _morphic("AT", "AA"),
    "`(a^999 b)^k`": _power("A" * 999 + "T"),
    "`ab aab aaab …`": _staircase,
    "`a^n`, 1 in 300 changed": _mutated("A", 1 / 300),
    "`a^k b a^k`": lambda n: "A" * (n // 2) + "T" + "A" * (n // 2),
    "`a^k b a^3k`": lambda n: "A" * (n // 4) + "T" + "A" * (3 * n // 4),
}
