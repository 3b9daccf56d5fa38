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
    listing = subprocess.run(["dpkg", "-L", package], capture_output=True, text=True).stdout
    for path in map(Path, listing.splitlines()):
        if path.name == name:
            return path
    raise SystemExit(f"{name} is missing. Install {PACKAGES}.")


def _sequence(path: Path) -> str:
    return gzip.decompress(path.read_bytes()).decode().partition("\n")[2].partition(">")[0].replace("\n", "")


@cache
def ecoli() -> str:
    return _sequence(packaged("bowtie-examples", "NC_008253.fna.gz"))


def genomes(count: int) -> list[str]:
    """A collection, made of rotations of E. coli."""
    return [ecoli()[1000 * i :] + ecoli()[: 1000 * i] for i in range(count)]


@cache
def chromosome_x() -> str:
    return _sequence(packaged("smalt-examples", "hs37chrXtrunc.fa.gz"))


@cache
def plasmodium() -> list[str]:
    """The 14 chromosomes of Plasmodium falciparum, of which four fifths are A or T."""
    return records(packaged("smalt-examples", "genome_1.fa.gz"))


@cache
def bible() -> str:
    return subprocess.run(["bible", "-l0", "gen1:1-rev22:21"], capture_output=True, text=True, check=True).stdout


def records(path: Path) -> list[str]:
    content = (lzma if path.suffix == ".xz" else gzip).decompress(path.read_bytes()).decode()
    return [record.partition("\n")[2].replace("\n", "") for record in content.split("\n>")]


def klebsiellas(*strains: str) -> list[str]:
    return [text for strain in strains for text in records(packaged("kleborate-examples", f"{strain}.fna.xz"))]


@cache
def dictionary() -> list[str]:
    """The entries of GCIDE, 40 MB."""
    text = gzip.decompress(packaged("dict-gcide", "gcide.dict.dz").read_bytes()).decode("cp1252", "replace")
    return re.split(r"\n\n(?=\S)", text)


def spell(codes: np.ndarray, letters: str = "ATCG") -> str:
    return np.frombuffer(letters.encode("utf-32-le"), np.uint32)[codes].tobytes().decode("utf-32-le")


def noise(n: int, seed: int = 0) -> str:
    return spell(np.random.default_rng(seed).integers(4, size=n))


def _morphic(image_of_a: str, image_of_t: str) -> Callable[[int], str]:
    def word(n: int) -> str:
        text = "A"
        while len(text) < n:
            text = text.translate({ord("A"): image_of_a, ord("T"): image_of_t})
        return text[:n]

    return word


def _power(unit: str) -> Callable[[int], str]:
    return lambda n: (unit * (n // len(unit) + 1))[:n]


def _mutated(unit: str, rate: float) -> Callable[[int], str]:
    def word(n: int) -> str:
        rng, codes = np.random.default_rng(1), np.resize(["ATCG".index(c) for c in unit], n)
        return spell(np.where(rng.random(n) < rate, rng.integers(4, size=n), codes))

    return word


def _stutter(n: int) -> str:
    """Runs of five units, with lengths spread evenly over the powers of two up to 2,048."""
    rng = np.random.default_rng(1)
    units = rng.choice(["A", "AT", "ACG", "CGT", "AACAG"], n // 100)
    lengths = (2 ** rng.uniform(0, 11, len(units))).astype(int)
    return "".join(_power(u)(k) + end for u, k, end in zip(units.tolist(), lengths, noise(len(units)), strict=True))[:n]


def _wide(n: int) -> str:
    """320 letters of up to four bytes, mostly in copies of what came shortly before."""
    rng = np.random.default_rng(1)
    codes, position = (320 * rng.random(n + 300) ** 3).astype(int), 1100
    while position < n:
        length = int(2 ** rng.uniform(0, 8))
        distance = rng.integers(1, 4 * length + 1)
        codes[position : position + length] = np.resize(codes[position - distance : position], length)
        position += length + rng.geometric(0.1)
    return spell(codes[:n], "".join(chr(first + i) for first in (0x41, 0x410, 0x4E00, 0x1F600) for i in range(80)))


def _staircase(n: int) -> str:
    return "".join("A" * k + "T" for k in range(int((2 * n) ** 0.5) + 2))[:n]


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
